"""DICOM through pydicom. Only what concerns pixels and their places is read from a header."""
