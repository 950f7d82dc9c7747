"""The analyses that run a scenario at many values of its inputs."""
