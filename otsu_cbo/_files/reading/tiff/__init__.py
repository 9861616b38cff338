"""TIFF through tifffile, with its ImageJ, OME and GeoTIFF dialects."""
