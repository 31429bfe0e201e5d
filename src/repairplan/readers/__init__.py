"""Reads instances and tables from the files that people really save."""
