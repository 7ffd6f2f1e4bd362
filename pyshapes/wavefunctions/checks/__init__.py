"""What the values of a function show: its noise, and whether it is antisymmetric."""
