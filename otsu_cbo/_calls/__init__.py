"""The public calls, which join files, pixels and thresholds."""
