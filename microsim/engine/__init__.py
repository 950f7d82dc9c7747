"""Works a scenario out: stages, replications, cohorts, reuse, workers and many points at once."""
