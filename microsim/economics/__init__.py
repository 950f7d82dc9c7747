"""Turns what happened into costs and QALYs."""
