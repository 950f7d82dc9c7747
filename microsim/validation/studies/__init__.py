"""A module for each study. Its docstring is the study's note in docs/validation.md, and its
`FIGURES` gives, for each of its scenarios, a function from a `Workspace` to figures.
"""
