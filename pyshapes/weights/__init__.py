"""The weight of each block: `api.py` asks, a file in `methods/` answers, `result.py` shows it."""
