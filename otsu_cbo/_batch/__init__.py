"""Threshold a folder of images on several workers, and report on it."""
