"""Encoders, and writing that loses nothing."""
