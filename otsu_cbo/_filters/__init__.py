"""Steps that look at neighbours: smoothing, flattening and cleaning. In their images, NaN marks an ignored pixel."""
