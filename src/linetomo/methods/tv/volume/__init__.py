"""`tv` on a volume: the problem of a slice in every plane, plus the variation between planes."""
