"""Renders the templates and compiles the result."""
