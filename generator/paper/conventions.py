"""The choices made in the paper: orderings, signs, scales and chosen combinations.

Cioslowski, Strasburger and Sunko, "Bosonic content of three-fermion highest-spin states",
Quantum (2026). Nothing here is a result; everything else in this package is derived from it.
"""

from fractions import Fraction

IRREPS = {"S": (3,), "A": (1, 1, 1), "E": (2, 1)}

# The order of S_3, and of the orbit as pairs of places in it (y, then z).
ORDERS: list[tuple[int, ...]] = [(0, 1, 2), (0, 2, 1), (1, 0, 2), (2, 1, 0), (1, 2, 0), (2, 0, 1)]
ORBIT = (
    "00 01 02 03 04 05 10 20 30 11 21 31 12 13 22 23 32 33 "
    "14 24 34 15 25 35 40 50 41 51 42 43 52 53 44 54 45 55"
)

# The irreps on (y, z) of each character χ, and on (x, y, z) of each block.
CHARACTERS = ["SS", "AA", "SA", "AS", "EA", "ES", "AE", "SE", "EE"]
BLOCKS = ["ASS", "AAA", "SSA", "SAS", "EEA", "EES", "EAE", "ESE", "AEE", "SEE", "EEE"]

# The harmonic polynomials kept as a basis, and the two that the syzygies remove.
HARMONICS = ["222", "212", "221", "211", "121", "210"]
DEPENDENT_HARMONICS = ["112", "122"]

# Each shape is a sign times symmetrized derivatives ∇^(a,b,c) of the source shape.
# fmt: off
DERIVATIVES = [
    (1, ""), (1, "110"), (1, "101"), (1, "011"), (-1, "210"), (-1, "201"),
    (-1, "120"), (1, "111"), (-1, "102"), (-1, "021"), (-1, "012"), (1, "220"),
    (-1, "211"), (1, "202"), (-1, "121"), (-1, "112"), (1, "022"), (1, "101 210"),
    (-1, "221"), (-1, "212"), (1, "011 120"), (-1, "122"), (1, "011 102"), (1, "110 220"),
    (-1, "101 220"), (-1, "101 211"), (1, "101 202"), (-1, "011 220"), (1, "222"), (-1, "011 202"),
    (-1, "011 121"), (-1, "011 112"), (1, "011 022"), (-1, "101 221"),
    (-1, "011 221"), (-1, "011 212"),
]
# fmt: on

# For each matrix M_k, Φ = constant · M_k · (combinations of g) / (Vandermonde forms):
# the character that gives g, the constant, and the axes of the Vandermonde forms.
MATRIX_SCALES = {
    4: (4, Fraction(4, 3**5), "xyz"),
    5: (5, Fraction(2, 3**6), "xy"),
    6: (6, Fraction(4, 3**5), "xyz"),
    7: (7, Fraction(2, 3**6), "xz"),
    8: (8, Fraction(8, 3**5), "xyz"),
    9: (8, Fraction(4, 3**5), "yz"),
    10: (8, Fraction(8, 3**6), "xyz"),
}

# The combinations that each M_k multiplies: a divisor, and weights by point of the orbit.
_ALONG_Y = (1, [{0: 1}, {6: 1}, {7: 1}, {24: 1}])
_ALONG_Z = (1, [{0: 1}, {1: 1}, {2: 1}, {4: 1}])
MATRIX_INPUTS = {
    4: _ALONG_Y,
    5: _ALONG_Y,
    6: _ALONG_Z,
    7: _ALONG_Z,
    8: (
        6,
        [
            {4: 1, 10: -1, 12: 1, 24: -1},
            {0: 1, 9: 1, 10: 1, 14: 1, 24: 1, 32: 1},
            {1: 1, 2: 1, 6: 1, 7: 1, 18: 1, 26: 1},
            {2: 1, 6: -1, 23: 1, 26: 1, 28: 1},
        ],
    ),
    9: (
        6,
        [
            {4: -1, 10: -1, 12: 1, 24: 1},
            {1: 1, 2: 1, 6: -1, 7: -1, 18: -1, 26: 1},
            {1: -1, 6: 2, 7: 1, 18: 1, 23: -1, 28: 1},
            {0: 1, 4: 1, 9: -1, 12: -1, 14: -1, 32: 1},
        ],
    ),
    10: (
        3,
        [
            {0: 1, 9: -1, 10: -1, 12: -1, 32: -1},
            {1: 1, 7: -1, 18: 1, 26: 1, 28: 1},
            {2: 1, 7: 1, 23: -1, 26: -1},
            {4: 1, 9: 1, 14: -1, 24: 1, 32: 1},
            {1: -1, 2: 1, 7: -1, 18: -1, 23: 2, 26: -2, 28: -1},
            {1: 2, 2: 1, 7: 2, 18: -1, 23: -1, 26: 1, 28: 2},
            {0: -2, 4: -1, 9: 1, 10: -1, 12: -1, 14: -2, 24: -1, 32: 1},
            {0: 1, 4: -1, 9: 1, 10: 2, 12: 2, 14: 1, 24: -1, 32: -2},
        ],
    ),
}

# Each multiplet of the Q-basis: its label, the shape that is projected to make it, the sign of
# that shape in the result, and the parity under x ↔ y of the member that the projection gives.
# fmt: off
MULTIPLETS = [
    ("S", 0, 1, 1),
    ("S", 1, 1, 1), ("E", 1, 1, 1),
    ("S", 4, 1, 1), ("A", 4, 1, -1), ("E", 8, 1, -1), ("E'", 8, -1, 1), ("S'", 7, 1, 1),
    ("S", 11, 1, 1), ("E", 11, 1, 1), ("S'", 12, 1, 1), ("E'", 15, -1, 1),
    ("A", 17, 1, -1), ("Ebar", 22, 1, -1), ("S", 18, 1, 1), ("E", 18, 1, 1),
    ("S", 24, 1, 1), ("A", 24, 1, -1), ("E", 29, 1, 1), ("Ebar", 31, 1, -1), ("S'", 28, 1, 1),
    ("S''", 23, 1, 1), ("E''", 23, -1, 1),
    ("A", 33, 1, -1), ("Ebar", 35, 1, -1),
]
# fmt: on
