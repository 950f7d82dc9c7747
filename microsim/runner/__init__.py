"""Loads a scenario and drives its replications through the stages."""
