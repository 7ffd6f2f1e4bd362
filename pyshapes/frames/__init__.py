"""The axes that a result is taken in: the source's, the user's, or the principal ones of ρ."""
