"""Reads costs and effects that were worked out in another tool."""
