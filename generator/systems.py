"""The systems that can be built, each in its published numbering."""

from collections.abc import Iterable
from functools import cache
from itertools import product

from generator.derive.factorisation import Factorisation, factorise
from generator.errors import BuildError
from generator.paper.numbering import paper_factorisation

PARTICLES = (2, 3, 4, 5)
DIMENSIONS = (1, 2, 3)


@cache
def derive_system(particles: int, dimensions: int) -> Factorisation:
    if (particles, dimensions) == (3, 3):
        return paper_factorisation()
    return factorise(particles, dimensions)


def select(particles: Iterable[int], dimensions: Iterable[int]) -> list[tuple[int, int]]:
    selection = sorted(set(product(particles, dimensions)))
    for n, d in selection:
        if n not in PARTICLES or d not in DIMENSIONS:
            size = f", which has {n}!^{d - 1} shapes" if n > 5 and d > 1 else ""
            raise BuildError(
                f"cannot build N = {n}, d = {d}{size}: N runs from 2 to 5 and d from 1 to 3"
            )
    return selection
