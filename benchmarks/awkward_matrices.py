"""Matrices between blocks that are hard to sample, with elements that are known exactly."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

import pyshapes
from benchmarks.awkward import Case
from pyshapes import ecg, trap
from pyshapes.core.arrays import Array, Reals

_SAMPLES = 20_000  # few, since that is where errors fail first
_BLOCKS = [5, 0]  # of the two parts of `two_bands`
_WEIGHTS = np.array([0.9, 0.1])
_DEGREES = np.array([2, 3])


def flattened(values: Array, total: complex) -> Array:
    """The elements on and above the diagonal, and then their total."""
    return np.append(values[np.triu_indices(len(values))], total)


def two_bands(r: Reals, shift: float = 0, omega: float = 1) -> Reals:
    """Two free states of a round trap, in A_xy and Δ_x. The trap is shifted along z."""
    r = np.sqrt(omega) * (r - [0, 0, shift])
    a, b = r[:, 1] - r[:, 0], r[:, 2] - r[:, 0]
    planar = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    linear = a[:, 0] * b[:, 0] * (a[:, 0] - b[:, 0]) / 3
    return np.asarray((planar + linear) * np.exp(-(r * r).sum(axis=(1, 2)) / 2))


def of_two_bands(operator: str, shift: float = 0, omega: float = 1) -> Reals:
    """The overlap or the kinetic energy between `two_bands` as it is, and shifted or scaled."""
    halves = 9 / 2 + _DEGREES  # a shape is harmonic, so it acts as two more dimensions for a degree
    elements = _WEIGHTS * (2 * np.sqrt(omega) / (1 + omega)) ** halves * np.exp(-3 * shift**2 / 4)
    if operator == "kinetic":
        elements *= halves * omega / (1 + omega) - 3 * shift**2 / 8
    matrix = np.zeros((11, 11))
    matrix[_BLOCKS, _BLOCKS] = elements
    return matrix


def in_single_precision(r: Reals) -> Reals:
    return two_bands(r.astype(np.float32).astype(float)).astype(np.float32).astype(float)


def _kink(u: Array) -> Array:
    """That of a contact."""
    return np.asarray(np.exp(-(2**0.5) * abs(u)))


def _dip(u: Array) -> Array:
    """It is narrower than the first step of the differences, and holds most of the energy."""
    return np.asarray(1 - np.exp(-np.square(u / 0.005)) / 2)


def on_a_line(r: Reals, factor: Callable[[Array], Array]) -> Reals:
    """Two unlike particles in a trap, with a factor of their relative coordinate."""
    x = r[..., 0]
    return np.asarray(factor((x[:, 0] - x[:, 1]) / 2**0.5) * np.exp(-(x * x).sum(axis=1) / 2))


def of_line(factor: Callable[[Array], Array]) -> Reals:
    """Its kinetic energy, from the slopes on a fine grid. The centre of mass adds 1/4."""
    u, step = np.linspace(-8, 8, 1_600_001, retstep=True)
    values = factor(u) * np.exp(-u * u / 2)
    slopes = np.diff(values) / step
    return np.array([[1 / 4 + slopes @ slopes / (2 * values @ values)]])


def in_a_box(r: Reals) -> Reals:
    """The orbitals 1, x and y, times 1 − u² along each axis u of a cube."""
    walls = (1 - r * r).clip(0).prod(axis=(1, 2))
    orbitals = np.concatenate([np.ones_like(r[..., :1]), r[..., :2]], axis=-1)
    return np.asarray(np.linalg.det(orbitals) * walls)


def of_box() -> Reals:
    """Of its nine factors, seven are even with the energy 5/4, and two odd with 21/4."""
    return np.diag((7 * 5 / 4 + 2 * 21 / 4) * np.eye(11)[5])


@cache
def _with_free_nodes() -> Any:
    """An excited state on a line. Its orbit is one point, and no symmetry fixes its nodes."""
    keywords = {"interaction": trap.gaussian(0.7), "strength": 4, "quanta": 10}
    return trap.spectrum([1], spins=(2, 1), count=4, **keywords)[3]  # type: ignore[arg-type]


@cache
def _complex_pair() -> tuple[Any, Any]:
    dot = trap.spectrum([0.4, 0.53], strength=3, quanta=7, count=4)
    return dot[0] + 0.8j * dot[1] - dot[3], dot[2] + (0.5 - 1j) * dot[1]


def _exactly(matrix: Callable[[], Array]) -> tuple[Array, Reals]:
    values = matrix()
    truth = flattened(values, values.sum())
    return truth, np.zeros(len(truth))


def _case(psi: Any, truth: Callable[[], Array], spins: tuple[int, int], **options: Any) -> Case:
    return Case(psi, spins, partial(_exactly, truth), {"samples": _SAMPLES, **options})


def _sampled(bra: Any, operator: str, ket: Any = None) -> Case:
    """States that have an exact matrix too."""
    return _case(
        bra,
        lambda: pyshapes.block_matrix(bra, operator, ket).values,
        bra.spins,
        operator=operator,
        ket=ket,
    )


def _of_factor(factor: Callable[[Array], Array], **options: Any) -> Case:
    psi, truth = partial(on_a_line, factor=factor), partial(of_line, factor)
    return _case(psi, truth, (1, 1), operator="kinetic", dimensions=1, **options)


def _apart(operator: str, **change: Any) -> Case:
    truth = partial(of_two_bands, operator, **change)
    return _case(two_bands, truth, (3, 0), operator=operator, ket=partial(two_bands, **change))


CASES = {
    "H of lithium": _sampled(ecg.lithium(9), "hamiltonian"),
    "T, with whole orbits on nodes": _sampled(_with_free_nodes(), "kinetic"),
    "T, with a kink": _of_factor(_kink),
    "T, with a dip of width 0.005": _of_factor(_dip, samples=10 * _SAMPLES),
    "T, with hard walls": _case(in_a_box, of_box, (3, 0), operator="kinetic"),
    "T, in single precision": _case(
        in_single_precision, partial(of_two_bands, "kinetic"), (3, 0), operator="kinetic"
    ),
    "H between two complex states": _sampled(_complex_pair()[0], "hamiltonian", _complex_pair()[1]),
    "an overlap of 0.2": _apart("overlap", shift=1.5),
    "an overlap of 1e-4": _apart("overlap", shift=3.5),
    "T, at an overlap of 1e-4": _apart("kinetic", shift=3.5),
    "an overlap of 2e-12": _apart("overlap", shift=6),
    "an overlap of 3e-5, with a state ten times narrower": _apart("overlap", omega=100),
}
