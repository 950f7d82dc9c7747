"""Generates the reference pages of the manual, as Markdown."""
