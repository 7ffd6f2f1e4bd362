"""States of Gaussian orbitals: sums of determinants, and two-particle density matrices."""
