"""Decoders: one module for each row of the format table."""
