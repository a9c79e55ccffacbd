"""The ways from prepared rays to an image."""
