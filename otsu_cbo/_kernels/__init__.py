"""Inner loops. The .pxi files are compiled, and each has a NumPy twin: beside it, or where its first line says."""
