"""The rest of life: multi-state models, advanced for all patients at once."""
