"""Turns a CSV, workbook, JSON file or DataFrame into cells."""
