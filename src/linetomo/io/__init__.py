"""Files: netCDF scans and results, phantoms in YAML, importers and exporters."""
