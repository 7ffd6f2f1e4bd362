"""Turns generated text into files, libraries and the Python extension."""
