"""X-ray tomography with sources on a line."""
