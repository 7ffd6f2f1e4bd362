"""Turns derived mathematics into IR routines and constant tables."""
