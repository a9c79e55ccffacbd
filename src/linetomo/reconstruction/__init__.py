"""Prepare, solve, finish: the one way from a scan to a result."""
