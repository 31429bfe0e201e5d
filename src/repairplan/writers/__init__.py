"""Writes results, workbooks and the format reference, each whole or not at all."""
