"""An image against a truth. No method imports this."""
