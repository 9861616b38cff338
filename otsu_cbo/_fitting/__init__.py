"""Find a preset from examples, and try the likely ones on an image that has none."""
