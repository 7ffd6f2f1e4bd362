"""The systems that can be built, each in its published numbering."""

from functools import cache

from generator.derive.factorisation import Factorisation, factorise
from generator.paper.numbering import paper_factorisation

PARTICLES = (2, 3, 4, 5)
DIMENSIONS = (1, 2, 3)


@cache
def derive_system(particles: int, dimensions: int) -> Factorisation:
    if (particles, dimensions) == (3, 3):
        return paper_factorisation()
    return factorise(particles, dimensions)
