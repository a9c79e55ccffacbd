"""One function a rule: read the inputs, call the library, write the output."""
