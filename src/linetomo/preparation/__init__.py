"""The step between a scan and any method: what is wrong with it is found, and mended or named."""
