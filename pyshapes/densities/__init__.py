"""ρ and the D_i: `api.py` asks, a file in `methods/` answers, `result.py` shows it."""
