"""Is a state worth adding to the model?"""
