"""Monte Carlo on |Ψ|², which averages any measure; `ensembles.py` is the way in."""
