"""Histogram in, thresholds out. Nothing here sees pixels."""
