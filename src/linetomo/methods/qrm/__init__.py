"""Quasi-reversibility on the transport equation: boundary data → g_n → U → f."""
