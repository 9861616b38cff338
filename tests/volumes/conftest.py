from importlib.util import find_spec

_NEEDED = ("highdicom", "ngff_zarr", "pyproj", "rasterio", "rioxarray")
_NEEDED += ("SimpleITK", "h5py", "mrcfile", "nd2", "nibabel", "nrrd", "pi_heif", "pillow_heif", "pydicom", "pylibCZIrw")
# The dev extra brings them.
collect_ignore_glob = [] if all(map(find_spec, _NEEDED)) else ["*.py"]
