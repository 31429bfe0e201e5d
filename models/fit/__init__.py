"""Rates fitted to records: lives, work orders and issues from a store."""
