"""Decoders and safe writing."""
