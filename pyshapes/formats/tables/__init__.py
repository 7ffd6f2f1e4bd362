"""Positions and weights from .npy files and text tables; `reading.py` is the way in."""
