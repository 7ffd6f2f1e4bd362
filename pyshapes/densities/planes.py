"""Chooses the plane in which a density shows best."""

from collections.abc import Sequence

import numpy as np

from pyshapes.core.arrays import Reals

NORMALS = 1, 0, 2  # y first, as in the paper

_BESIDE = 1.2  # bohr; an atom this near counts half, so π orbitals are cut along their ring
_FAIR = 0.6  # of the best plane's light, which is enough for one with more atoms
_AS_GOOD = 0.9  # of it, from which planes count as equal


def best_plane(
    lines: Sequence[Reals],
    values: Reals,
    atoms: Reals,
    normals: Sequence[int] = NORMALS,
    through: Reals | None = None,
) -> tuple[int, int]:
    """Its normal and its place along that line, from a density on a 3D grid and atoms' positions.

    A plane's light is the integral of √density, which the peaks at the nuclei do not swamp. Among
    planes with fair light, the one through the most atoms wins; so a nodal plane never does.
    With `through`, only the planes nearest to that point compete.
    """
    edges = [np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]]) for x in lines]
    widths = [np.diff(edge) for edge in edges]
    cells = np.einsum("xyz,x,y,z->xyz", np.sqrt(values.clip(0)), *widths)
    planes, lights, counts = [], [], []
    for normal in normals:
        line, across = lines[normal], tuple(axis for axis in range(3) if axis != normal)
        light = cells.sum(axis=across) / widths[normal]
        places = abs(atoms[:, normal, None] - line).argmin(axis=1)
        is_near = abs(atoms[:, normal] - line[places]) <= widths[normal].max() / 2
        middle = (line[0] + line[-1]) / 2
        order = np.lexsort([-line, abs(line - middle).round(9)])  # from the middle outwards
        if through is not None:
            order = abs(line - through[normal]).argmin(keepdims=True)
        planes += [(normal, int(place)) for place in order]
        lights += light[order].tolist()
        beside = (abs(atoms[:, normal, None] - line) < _BESIDE).sum(axis=0)
        counts += (np.bincount(places[is_near], minlength=len(line)) + beside)[order].tolist()
    merits = np.where(np.greater_equal(lights, _FAIR * max(lights)), counts, -1)
    finalists = np.where(merits == merits.max(), lights, -1)
    return planes[int(np.argmax(finalists >= _AS_GOOD * finalists.max()))]
