"""Walls, floors and plates: recognised, and their sound part taken out of the rays."""
