"""Inner loops. Each module has their NumPy form, and calls the compiled twin in the .pxi file of the same name."""
