"""Finds where Ψ lives, knowing neither its place nor its scale.

exploration  the way in; it also looks for lobes that the first climb missed
seeding      where the pilot chains begin
climbing     the pilot chains, which go uphill and adapt their steps
guesses      where else a function may be large
decay        whether it can be normalised
peaks        narrow peaks, which need a move of their own
"""
