"""Published figures beside our own, worked out afresh."""
