"""Unpacks the generator's tables (generator/lower/array_tables.py) into NumPy arrays."""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.kernels.library import definitions
from pyshapes.kernels.systems import checked_system

_Rows = list[list[Any]]  # of pairs of a column and a weight


class Sparse(NamedTuple):
    """out[i] = Σ_k weights[k, i] · in[sources[k, i]]"""

    sources: Integers
    weights: Reals


class Dense(NamedTuple):
    """Multiplies each line of slots that lie `stride` apart."""

    matrix: Reals
    stride: int


class Polynomials(NamedTuple):
    factors: Integers  # (degree, monomials): numbers of Jacobi coordinates, and 0 for the factor 1
    sums: Sparse


class Fibres(NamedTuple):
    """The slots that one irrep's matrix multiplies; the trivial irrep has no `first_entry`."""

    first_entry: int | None
    sources: Integers  # (the irrep's dimension, fibres): places in what the axis before gave


@dataclass(frozen=True)
class Tables:
    """For the particles of one spin."""

    pairs: Integers
    jacobi: Sparse
    harmonics: Polynomials | None
    inverses: Polynomials | None
    analysis: list[Dense | Sparse]  # from the orbit to the slots
    synthesis: list[Dense | Sparse]
    axes: list[list[Fibres]]
    slot_places: Integers  # where each slot is after the last axis
    shape_slots: Integers
    scales: Reals  # by shape
    shares: Reals  # by slot
    errors: Reals  # by slot, in roundings of the largest value
    majorant_share: float
    components: Sparse  # from the slots to the blocks
    squares: Sparse


@cache
def tables(particles: int, dimensions: int) -> Tables:
    """As arrays, from the plain lists that the generator wrote into the extension."""
    system = checked_system(particles, dimensions)
    given = definitions()[f"n{particles}d{dimensions}"].get("arrays")
    if given is None:
        raise ImportError("pyshapes' C extension is out of date; run `python -m generator build`")
    shape_slots = np.array(given["shape_slots"])
    shares, norms = np.array(given["shares"], float), np.array(given["norms"], float)
    members = [shape_slots[system.blocks == block] for block in range(system.block_count)]
    places, axes = np.arange(system.shape_count), []
    for irreps in given["axes"]:
        slots = [np.hstack([_slots(*fibre) for fibre in fibres]) for _, fibres in irreps]
        axes.append([Fibres(first, places[s]) for (first, _), s in zip(irreps, slots, strict=True)])
        places = np.argsort(np.concatenate(slots, axis=None))
    return Tables(
        pairs=np.array(given["pairs"]),
        jacobi=_padded(given["jacobi"]),
        harmonics=_polynomials(**given["harmonics"]),
        inverses=_polynomials(**given["inverses"]),
        analysis=list(map(_factor, given["analysis"])),
        synthesis=list(map(_factor, given["synthesis"])),
        axes=axes,
        slot_places=places,
        shape_slots=shape_slots,
        scales=np.array(given["scales"], float),
        shares=shares,
        errors=given["roundings"] / np.sqrt(norms),
        majorant_share=given["majorant_share"],
        components=_padded([[(s, shares[s]) for s in slots if shares[s]] for slots in members]),
        squares=_padded([[(s, norms[s]) for s in slots] for slots in members]),
    )


def _slots(places: list[int], grid: list[list[int]]) -> Integers:
    """(places, offsets of the grid)"""
    slots = np.array(places, np.intp)
    for count, stride in grid:
        slots = np.add.outer(slots, stride * np.arange(count))
    return slots.reshape(len(places), -1)


def _padded(rows: _Rows, width: int = 1) -> Sparse:
    """A short row repeats a source of its own, so that no NaN reaches it from elsewhere."""
    width = max(width, *map(len, rows))
    filled = [row + [(row[0][0] if row else 0, 0)] * (width - len(row)) for row in rows]
    sources, weights = np.array(filled, float).T
    return Sparse(sources.astype(np.intp), weights)


def _factor(given: dict[str, Any]) -> Dense | Sparse:
    """One factor of a Fourier transform: a small matrix with a stride, or one for each sector."""
    if "sectors" not in given:
        sources, weights = _padded(given["rows"])
        matrix = np.zeros((len(given["rows"]),) * 2)
        np.add.at(matrix, (np.arange(len(matrix)), sources), weights)
        return Dense(matrix, given["stride"])
    width = max(len(row) for _, _, rows in given["sectors"] for row in rows)
    parts = [
        (_slots(places, grid), _padded(rows, width)) for places, grid, rows in given["sectors"]
    ]
    order = np.argsort(np.concatenate([slots for slots, _ in parts], axis=None))
    sources = np.hstack([slots[sector.sources].reshape(width, -1) for slots, sector in parts])
    weights = np.hstack([sector.weights.repeat(slots.shape[1], axis=1) for slots, sector in parts])
    return Sparse(sources[:, order], weights[:, order])


def _polynomials(monomials: list[list[int]], rows: _Rows) -> Polynomials | None:
    if not rows:
        return None
    degree = max(map(len, monomials))
    return Polynomials(np.array([m + [0] * (degree - len(m)) for m in monomials]).T, _padded(rows))
