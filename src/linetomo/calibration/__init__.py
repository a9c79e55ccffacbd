"""The detector's height and offset, from a scan of balls whose places are known."""
