"""Writes and reads a folder of results, so that nothing is lost or taken for whole."""
