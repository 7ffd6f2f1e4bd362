"""Evaluates sums of plain Gaussians through the generated loop of templates/orbitals."""

from math import ceil, comb
from typing import Any, NamedTuple

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.kernels.arrays import dense
from pyshapes.kernels.library import ffi, lib

_LARGEST_DECAY = 500.0  # exponentials are cut to zero here, since denormal numbers are slow
_UNSEEN = 2.0**-60  # a term this small beside another is lost when they are added


class Shortcuts(NamedTuple):
    """For values that need not keep all their digits. Each array has an entry for each Gaussian."""

    reaches: Reals  # the squared distance from which on it is left out
    leaders: Integers  # a Gaussian of which its coefficients are a multiple, or itself
    factors: Reals  # that multiple


class GaussianTable:
    """Evaluates one set of orbitals at any points. A shell is one exponent on one centre."""

    def __init__(
        self,
        centres: Reals,
        exponents: Reals,
        powers: Integers,
        coefficients: Array,
        shortcuts: Shortcuts | None = None,
    ) -> None:
        """Without `shortcuts`, the values keep all their digits, even in the far tails."""
        self._is_complex = np.iscomplexobj(coefficients)
        positions, centre_of = np.unique(centres, axis=0, return_inverse=True)
        centre_of, monomials = centre_of.ravel(), _monomial_numbers(powers)
        shells, shell_of = np.unique(
            np.column_stack([centre_of, exponents]), axis=0, return_inverse=True
        )
        shell_of, reaches = shell_of.ravel(), np.zeros(len(shells))
        if shortcuts is None:
            of_gaussians = _reaches(centre_of, monomials, exponents, coefficients)
        else:
            of_gaussians = shortcuts.reaches
        np.maximum.at(reaches, shell_of, of_gaussians)
        degrees = np.zeros(len(positions), np.intp)
        np.maximum.at(degrees, centre_of, powers.sum(axis=1))

        order = np.lexsort((-reaches, shells[:, 0]))
        terms = np.argsort(np.argsort(order)[shell_of], kind="stable")
        term_ends = np.bincount(shell_of)[order].cumsum()
        shell_ends = np.bincount(shells[:, 0].astype(np.intp)).cumsum()
        leaders, sharing = terms, {}
        if shortcuts is not None:
            leaders, rows = np.unique(shortcuts.leaders[terms], return_inverse=True)
            sharing["rows"] = ffi.new("int[]", rows.tolist())
            sharing["factors"] = ffi.new("double[]", shortcuts.factors[terms].tolist())
        weights = coefficients[leaders]
        if self._is_complex:
            weights = np.hstack([weights.real, weights.imag])
        # The table only points to these, so they must be kept.
        self._fields = {
            "centre_count": len(positions),
            "orbital_count": weights.shape[1],
            "term_count": len(terms),
            "row_count": len(weights),
            "centres": _structures("orbitals_centre", positions, degrees, shell_ends),
            "shells": _structures("orbitals_shell", shells[order, 1], reaches[order], term_ends),
            "monomials": ffi.new("int[]", monomials[terms].tolist()),
            "coefficients": ffi.from_buffer("double[]", _in_panels(weights)),
            **sharing,
        }
        self._table = ffi.new("struct orbitals_table *", self._fields)
        monomial_count = comb(degrees.max(initial=1) + 3, 3)
        self._scratch_size = (lib.ORBITALS_BLOCK + 2) * (len(terms) + monomial_count + 1)

    def __call__(self, points: Reals) -> Array:
        """(orbitals, n), from points (n, 3)."""
        if points.shape[1:] != (3,):
            raise ValueError(f"points must have the shape (n, 3); got {points.shape}")
        values = np.empty((self._table.orbital_count, len(points)))
        arrays = dense(points), values, np.empty(self._scratch_size)
        buffers = (ffi.from_buffer("double[]", array) for array in arrays)
        lib.pyshapes_orbitals_run(self._table, len(points), *buffers)
        if self._is_complex:
            return values[: len(values) // 2] + 1j * values[len(values) // 2 :]
        return values


def _in_panels(weights: Reals) -> Reals:
    """The loop sums a few orbitals at a time, so it wants the coefficients of those together."""
    count = max(1, ceil(weights.shape[1] / lib.ORBITALS_PANEL))
    panels = np.array_split(weights, count, axis=1)
    return np.concatenate([panel.ravel() for panel in panels], dtype=float)


def _structures(name: str, *fields: Array) -> Any:
    return ffi.new(f"struct {name}[]", list(zip(*(f.tolist() for f in fields), strict=True)))


def _monomial_numbers(powers: Integers) -> Integers:
    """By degree, and then in alphabetical order: 1, x, y, z, xx, xy, …"""
    degrees, rest = powers.sum(axis=1), powers[:, 1] + powers[:, 2]
    of_lower_degree = degrees * (degrees + 1) * (degrees + 2) // 6
    return np.asarray(of_lower_degree + rest * (rest + 1) // 2 + powers[:, 2])


def _reaches(centres: Integers, monomials: Integers, exponents: Reals, weights: Array) -> Reals:
    """For each Gaussian, the squared distance beyond which it changes no orbital.

    There it is lost beside the most diffuse one of its centre and monomial, so even the far tails
    keep all their digits.
    """
    order = np.argsort(exponents)
    kinds = centres * (monomials.max(initial=0) + 1) + monomials
    _, firsts, kind_of = np.unique(kinds[order], return_index=True, return_inverse=True)
    diffuse = order[firsts][kind_of][np.argsort(order)]
    with np.errstate(all="ignore"):
        ratios = np.fmax.reduce(abs(weights) / abs(weights[diffuse]), axis=1, initial=1)
        lost = np.log(ratios / _UNSEEN) / (exponents - exponents[diffuse])
        return np.asarray(np.minimum(lost, _LARGEST_DECAY / exponents))
