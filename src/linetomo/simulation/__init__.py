"""Phantoms, and their scans in closed form."""
