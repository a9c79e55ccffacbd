"""Frozen, checked values, and what the machine offers. Everything else stands on these."""
