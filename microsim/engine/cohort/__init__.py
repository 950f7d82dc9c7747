"""Solves a state model for a whole cohort, with no sampling."""
