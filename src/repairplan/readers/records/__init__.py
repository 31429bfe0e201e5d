"""Reads a planner's records for ``fit``: lives, work orders and issues from a store."""
