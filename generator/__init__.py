"""Derives the shape decomposition and emits it as C.

The interface is the command line, `python -m generator`. The modules are private.
"""
