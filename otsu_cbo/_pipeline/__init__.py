"""The one way from an image to its results and files. `run.process` reads from top to bottom."""
