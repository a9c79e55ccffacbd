"""Weighted least squares on the rays, with total variation and bounds."""
