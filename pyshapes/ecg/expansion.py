"""The paper's ansatz: an antisymmetrized sum of explicitly correlated Gaussians."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Integers, Reals, reals
from pyshapes.core.errors import WaveFunctionError, naming
from pyshapes.core.files import PathLike, read_text, replacing
from pyshapes.core.kept_warnings import RemembersWarnings, as_notes, remembering
from pyshapes.core.linear import Summable
from pyshapes.ecg import densities, densities_of_shapes, text_format, turned
from pyshapes.ecg.integrals import EXTENDED_EPSILON, OMITTED_FACTOR, Basis, pack, symmetric_matrices
from pyshapes.kernels.arrays import positions_of
from pyshapes.kernels.functions import block_components

# The vectors w for which w·r is r1, r2, r3, r1 − r2, r1 − r3 and r2 − r3.
DISTANCES = np.array([*np.eye(3), *(a - b for a, b in combinations(np.eye(3), 2))])

_WANTED_ROUNDING = 1e-11  # relative; with more, the sums are repeated in long double
_WORST_ROUNDING = 1e-6  # of the norm; with more, the expansion is refused


@dataclass(frozen=True)
class Observables:
    """Expectation values in atomic units, from `GaussianExpansion.observables`.

    Attributes
    ----------
    energy, kinetic, potential : float
        ⟨H⟩, ⟨T⟩ and ⟨V⟩, in hartree.
    virial_ratio : float
        −⟨V⟩/⟨T⟩, which is 2 for an eigenstate.
    angular_momentum : float
        ⟨L²⟩, which is 2 for a P state.
    rounding : float
        An estimate of the rounding error in `energy`.

    Examples
    --------
    >>> from pyshapes import ecg
    >>> round(ecg.lithium(41).observables().virial_ratio, 3)
    2.0
    """

    energy: float
    kinetic: float
    potential: float
    virial_ratio: float
    angular_momentum: float
    rounding: float


class GaussianExpansion(Summable, RemembersWarnings):
    """A sum of explicitly correlated Gaussians, for three electrons of one spin.

    Ψ = Σ_P sgn P Σ_n c_n exp(−rᵀA_n r) sinh(γ_n·z), where P permutes the electrons, rᵀAr is Σ A_ij
    r_i·r_j, and z is (z1, z2, z3). Call it on positions of shape (..., 3, 3), or pass it to any
    analysis. With real a and b, `a * psi + b * phi` is an expansion too.

    Parameters
    ----------
    matrices : array_like, shape (terms, 3, 3)
        The A_n, which must be symmetric and positive definite.
    shifts : array_like, shape (terms, 3)
        The γ_n.
    coefficients : array_like, shape (terms,)
        The factor c_n of each term.
    charge : float, default 3
        That of the nucleus at the origin, for its energy.

    Raises
    ------
    WaveFunctionError
        If a term is not finite, or its matrix is not positive definite.
    ValueError
        If the arrays' shapes do not fit together.

    Examples
    --------
    >>> import numpy as np
    >>> from pyshapes import ecg
    >>> psi = ecg.GaussianExpansion([np.diag([2.5, 0.1, 0.15])], [[0, 0, 0.1]], [1])
    >>> len(psi), round(psi.normalized().norm(), 9), psi.energy() < -4
    (1, 1.0, True)
    >>> psi.save("one_term.ecg")
    >>> ecg.GaussianExpansion.load("one_term.ecg").energy() == psi.energy()
    True
    """

    particles = dimensions = 3
    spins, thread_safe = (3, 0), True

    _charge = text_format.LITHIUM_CHARGE  # for the pickles of releases that kept none

    def __init__(
        self, matrices: ArrayLike, shifts: ArrayLike, coefficients: ArrayLike, *, charge: float = 3
    ) -> None:
        self._charge = _checked_charge(charge)
        self._coefficients, self._shifts, given = _same_length(
            coefficients, shifts=(shifts, (3,)), matrices=(matrices, (3, 3))
        )
        _check_terms(given, self._shifts, self._coefficients)
        self._basis = Basis(pack(given, self._shifts), self._coefficients)
        self._matrices = symmetric_matrices(self._basis.terms)

    @classmethod
    def from_exponents(
        cls,
        alpha: ArrayLike,
        beta: ArrayLike,
        gamma: ArrayLike,
        coefficients: ArrayLike,
        *,
        charge: float = 3,
    ) -> GaussianExpansion:
        """An expansion from the parameters that the paper uses.

        A term is exp(α1 r1² + α2 r2² + α3 r3² + β1 r12² + β2 r13² + β3 r23²) sinh(γ·z). These are
        the paper's signs, so the α are usually negative.

        Parameters
        ----------
        alpha, beta, gamma : array_like, shape (terms, 3)
            The exponents of each term.
        coefficients : array_like, shape (terms,)
            The factor c_n of each term.
        charge : float, default 3
            That of the nucleus at the origin, for its energy.

        Returns
        -------
        GaussianExpansion
            The same function.

        Raises
        ------
        WaveFunctionError
            If a term is not finite, or its matrix is not positive definite.
        ValueError
            If the arrays' shapes do not fit together.
        """
        c, *exponents, shifts = _same_length(
            coefficients, alpha=(alpha, (3,)), beta=(beta, (3,)), gamma=(gamma, (3,))
        )
        matrices = -np.einsum("nk,ki,kj->nij", np.hstack(exponents), DISTANCES, DISTANCES)
        return cls(matrices, shifts, c, charge=charge)

    @classmethod
    def load(cls, path: PathLike) -> GaussianExpansion:
        """Read an expansion that `save` wrote.

        Parameters
        ----------
        path : path
            The text file.

        Returns
        -------
        GaussianExpansion
            The same function, to the last bit.

        Raises
        ------
        WaveFunctionError
            If the file is damaged, or of a later version.
        """
        with naming(Path(path)):
            text = read_text(path)
            rows, charge = text_format.parse(text)
            expansion = cls(symmetric_matrices(rows[:, 1:]), rows[:, 7:], rows[:, 0], charge=charge)
        return remembering(expansion, text_format.warnings_in(text))

    def save(self, path: PathLike, comment: str = "") -> None:
        """Write the expansion as text, atomically.

        Parameters
        ----------
        path : path
            The file, whose name usually ends in ".ecg".
        comment : str, optional
            Text to keep in the file.
        """
        rows = np.column_stack([self._coefficients, self._basis.terms])
        comment = "\n".join([*comment.splitlines(), *as_notes(self._past_warnings)])
        with replacing(path) as partial:
            partial.write_text(text_format.render(rows, self._charge, comment), encoding="utf-8")

    @property
    def matrices(self) -> Reals:
        """The A_n, as a read-only array (terms, 3, 3)."""
        return _read_only(self._matrices)

    @property
    def shifts(self) -> Reals:
        """The γ_n, as a read-only array (terms, 3)."""
        return _read_only(self._shifts)

    @property
    def coefficients(self) -> Reals:
        """The c_n, as a read-only array (terms,)."""
        return _read_only(self._coefficients)

    @property
    def charge(self) -> float:
        """That of its nucleus."""
        return self._charge

    @property
    def description(self) -> str:
        """What results call this wave function."""
        return f"a Gaussian expansion of {len(self)} terms"

    def __len__(self) -> int:
        return len(self._coefficients)

    def __repr__(self) -> str:
        return f"<GaussianExpansion of {len(self)} terms>"

    def __call__(self, r: ArrayLike) -> Reals:
        """Ψ at positions of shape (..., 3, 3)."""
        return self._basis.values(positions_of(r, 3, 3))

    def on_orbit(self, r: ArrayLike) -> Reals:
        """Ψ at the points of `pyshapes.orbit(r)`, faster than one by one.

        Parameters
        ----------
        r : array_like, shape (..., 3, 3)
            The positions of three particles in 3D, as `r[..., particle, axis]`.

        Returns
        -------
        ndarray, shape (..., 36)
            The values that `pyshapes.transform` takes.
        """
        return self._basis.values(positions_of(r, 3, 3), on_orbit=True)

    def norm(self) -> float:
        """The norm of Ψ.

        Returns
        -------
        float
            The square root of ∫Ψ².

        Raises
        ------
        WaveFunctionError
            If the function is zero, or lost in rounding.
        """
        sums, _ = self._summed(Basis.orbit_overlaps)
        return math.sqrt(OMITTED_FACTOR * sums[0]) * self._largest_coefficient()

    def normalized(self) -> GaussianExpansion:
        """A copy with the norm 1.

        Returns
        -------
        GaussianExpansion
            The same terms, with scaled coefficients.

        Raises
        ------
        WaveFunctionError
            If the function is zero, or lost in rounding.
        """
        return self._with_coefficients(self._coefficients / self.norm())

    def energy(self, charge: float | None = None) -> float:
        """The energy of the three electrons in an atom.

        Parameters
        ----------
        charge : float, optional
            That of the nucleus, which is fixed at the origin. By default it is the expansion's own.

        Returns
        -------
        float
            ⟨H⟩ of the normalised Ψ, in hartree.

        Raises
        ------
        WaveFunctionError
            If the terms cancel so nearly that the function is lost in rounding.
        """
        return self.observables(charge).energy

    def observables(self, charge: float | None = None, *, extended: bool = False) -> Observables:
        """The energy, its parts, and two checks of the function's quality.

        Parameters
        ----------
        charge : float, optional
            That of the nucleus, which is fixed at the origin. By default it is the expansion's own.
        extended : bool, default False
            Whether to sum in long double. Otherwise that is done only if terms nearly cancel.

        Returns
        -------
        Observables
            The expectation values for the normalised Ψ.

        Raises
        ------
        WaveFunctionError
            If the terms cancel so nearly that the function is lost in rounding.
        """
        charge = self._charge if charge is None else _checked_charge(charge)
        sums, roundings = self._summed(Basis.observables, extended)
        _, kinetic, attraction, repulsion, squared = (sums / sums[0]).tolist()
        potential = repulsion - charge * attraction
        energy = kinetic + potential
        rounding = float(roundings @ np.abs([energy, 1, charge, 1, 0]) / sums[0])
        return Observables(energy, kinetic, potential, -potential / kinetic, squared, rounding)

    def closed_form_weights(self, axes: Reals | None = None) -> tuple[Reals, Reals]:
        """The block weights as bare arrays. `pyshapes.block_weights` calls this, and checks more.

        Parameters
        ----------
        axes : ndarray, shape (3, 3), optional
            An orthogonal matrix whose rows are the axes to use.

        Returns
        -------
        weights, errors : ndarray, shape (11,)
            The weights, and their rounding errors.
        """
        overlaps, roundings = self._summed(Basis.orbit_overlaps)  # refuses what is lost in rounding
        if axes is not None and abs(axes[2, 2]) != 1:
            c = self._coefficients / self._largest_coefficient()
            overlaps, magnitudes = turned.orbit_overlaps(
                self._matrices, self._shifts, c, axes[:, 2]
            )
            roundings = 4 * float(np.finfo(float).eps) * magnitudes
        weights = block_components(overlaps / overlaps[0]).clip(0, 1)
        return weights, np.full(len(weights), roundings.max() / overlaps[0])

    def closed_form_seconds(self) -> float:
        """How long the weights take in turned axes, for the choice of a method.

        Returns
        -------
        float
            A rough number of seconds.
        """
        return 1e-5 * len(self) ** 2

    def closed_form_densities(
        self,
        shapes: Integers | None,
        points: Reals,
        progress: bool | None,
        target_error: float | None = None,
    ) -> tuple[Reals, Reals]:
        """Densities as bare arrays. `pyshapes.bosonic_density` calls this, and checks more.

        Parameters
        ----------
        shapes : ndarray of int, or None
            The shapes whose densities are wanted, or None for ρ.
        points : ndarray, shape (n, 3)
            Where they are wanted.
        progress : bool or None
            Whether to show a progress bar.
        target_error : float, optional
            As a share of each density's largest value.

        Returns
        -------
        values, errors : ndarray
            With a row for each point.
        """
        terms = self._matrices, self._shifts, self._coefficients / self.norm()
        if shapes is None:
            return densities.electron_density(*terms, points, progress)
        return densities_of_shapes.integrate(*terms, shapes, points, progress, target_error)

    def _with_coefficients(self, coefficients: Reals) -> GaussianExpansion:
        scaled = GaussianExpansion(self._matrices, self._shifts, coefficients, charge=self._charge)
        return remembering(scaled, self._past_warnings)

    def _times(self, factor: complex) -> GaussianExpansion:
        if factor.imag:
            raise TypeError(
                f"a Gaussian expansion takes real factors only; got {factor}. A function such as "
                "lambda r: psi(r) + 1j * phi(r) can be sampled"
            )
        return self._with_coefficients(factor.real * self._coefficients)

    def _plus(self, other: GaussianExpansion) -> GaussianExpansion:
        """Terms that both have are kept once, so that what cancels does so exactly."""
        if other.charge != self._charge:
            raise ValueError(
                f"the expansions have the nuclear charges {self._charge:g} and {other.charge:g}; "
                "give both the same, with GaussianExpansion(psi.matrices, psi.shifts, "
                "psi.coefficients, charge=…)"
            )
        merged: dict[tuple[float, ...], float] = {}
        for expansion in (self, other):
            terms = map(tuple, expansion._basis.terms.tolist())
            for term, coefficient in zip(terms, expansion.coefficients, strict=True):
                merged[term] = merged.get(term, 0) + coefficient
        rows = np.array(list(merged))
        coefficients = list(merged.values())
        total = GaussianExpansion(
            symmetric_matrices(rows), rows[:, 6:], coefficients, charge=self._charge
        )
        return remembering(total, self._past_warnings + other._past_warnings)

    def _largest_coefficient(self) -> float:
        return float(abs(self._coefficients).max()) or 1.0

    def _summed(
        self, integrals: Callable[[Basis, bool], Reals], extended: bool = False
    ) -> tuple[Reals, Reals]:
        """Sums over pairs of terms, the norm first, and their rounding errors."""
        basis = Basis(self._basis.terms, self._coefficients / self._largest_coefficient())
        double = float(np.finfo(float).eps)
        if not extended:
            sums, magnitudes = integrals(basis, False)
            if (
                double * magnitudes.max() < _WANTED_ROUNDING * abs(sums).max()
                and double * magnitudes[0] < _WANTED_ROUNDING * sums[0]
            ):
                return sums, double * magnitudes
        sums, magnitudes = integrals(basis, True)
        if not np.isfinite(magnitudes).all():
            raise WaveFunctionError("the integrals overflow: a shift γ is too large for its matrix")
        if not EXTENDED_EPSILON * magnitudes[0] < _WORST_ROUNDING * sums[0]:
            raise WaveFunctionError(
                "the expansion is zero, or lost in rounding: its terms cancel, among themselves or "
                "under the antisymmetrizer"
            )
        return sums, EXTENDED_EPSILON * magnitudes + double * abs(sums)


def _checked_charge(charge: float) -> float:
    if not math.isfinite(charge):
        raise ValueError(f"charge must be finite; got {charge}")
    return float(charge)


def _read_only(array: Reals) -> Reals:
    view = array.view()
    view.flags.writeable = False
    return view


def _same_length(
    coefficients: ArrayLike, **others: tuple[ArrayLike, tuple[int, ...]]
) -> list[Reals]:
    arrays = [reals(coefficients, "coefficients").copy()]
    if arrays[0].ndim != 1 or not arrays[0].size:
        raise ValueError(
            f"coefficients must have shape (terms,), with a term or more; got {arrays[0].shape}"
        )
    for name, (data, row) in others.items():
        arrays.append(reals(data, name).copy())
        if arrays[-1].shape != (expected := (len(arrays[0]), *row)):
            raise ValueError(f"{name} must have shape {expected}; got {arrays[-1].shape}")
    return arrays


def _check_terms(matrices: Reals, shifts: Reals, coefficients: Reals) -> None:
    """Refuses the first term that is not finite, or has no symmetric, positive definite matrix."""

    def refuse(faulty: ArrayLike, fault: str) -> None:
        places = np.flatnonzero(faulty)
        if len(places):
            raise WaveFunctionError(f"term {places[0] + 1} of {len(shifts)} {fault}")

    numbers = np.column_stack([matrices.reshape(-1, 9), shifts, coefficients])
    refuse(~np.isfinite(numbers).all(axis=1), "holds a number that is not finite")
    roots = np.sqrt(abs(matrices.diagonal(axis1=1, axis2=2)))
    roots[roots == 0] = 1
    balanced = matrices / roots[:, :, None] / roots[:, None, :]
    refuse(
        abs(balanced - balanced.swapaxes(1, 2)).max(axis=(1, 2)) > 1e-12,
        "has a matrix that is not symmetric",
    )
    refuse(
        np.linalg.eigvalsh(balanced)[:, 0] < 1e-14,
        "is not square-integrable: its matrix A, in exp(−rᵀAr), must be positive definite",
    )
