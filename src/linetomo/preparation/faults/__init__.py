"""What scanners do to rays, found in the rays themselves and mended."""
