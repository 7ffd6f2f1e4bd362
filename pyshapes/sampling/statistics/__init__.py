"""Errors, signs of poor mixing, and the loop that extends any run to its target."""
