"""The moves that go where random-walk steps do not. Each is a `Move` of `chains.py`."""
