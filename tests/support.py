"""Reference data, wave functions and helpers that several test files share."""

import json
import os
import shutil
import subprocess
import sys
from fractions import Fraction
from functools import cache
from itertools import permutations, product
from math import factorial, prod
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.hermite import hermgauss

import pyshapes
from pyshapes.policy import Budget
from pyshapes.sources.choices import Choice
from pyshapes.sources.source import Source
from pyshapes.weights.methods.contraction import schedule_within

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
PAPER = json.loads((DATA / "paper_tables.json").read_text())
COMPUTED = json.loads((DATA / "computed.json").read_text())
SYSTEMS = list(product((2, 3, 4, 5), (1, 2, 3)))
LITHIUM = f"{ROOT / 'examples' / 'lithium.py'}:psi"


def unavailable(reason):
    """Skips the test, except in CI, which must have everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def tool(name):
    path = shutil.which(name)
    if not path:
        unavailable(f"{name} is not installed")
    return path


def run(*command, status=0, env=None, **options):
    done = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=600,
        **options,
    )
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-4000:]
    return done


def generator(*arguments, **options):
    return run(sys.executable, "-m", "generator", *arguments, cwd=ROOT, **options)


def parity(order):
    return round(np.linalg.det(np.eye(len(order))[list(order)]))


def separated(random, count, particles=3, dimensions=3):
    """Configurations whose coordinates are well apart along every axis."""
    levels = np.linspace(-1.2, 1.2, particles)[:, None] + random.uniform(
        -0.1, 0.1, (count, particles, dimensions)
    )
    return random.permuted(levels, axis=1)


def assert_close(actual, expected, tolerance=1e-12):
    """Relative to the largest entry."""
    assert np.shape(actual) == np.shape(expected)
    assert np.max(abs(actual - np.asarray(expected))) <= tolerance * np.max(np.abs(expected))


def assert_agrees(result, weights, errors=0, sigmas=4.5):
    """Within the errors of both, which must be small enough for that to mean something."""
    combined = np.hypot(result.errors, errors)
    assert combined.max() <= (0.012 if result.samples else 1e-5)
    assert (abs(result.weights - weights) <= sigmas * combined + 1e-12).all()


def assert_matrices_agree(sampled, exact):
    """The same for two matrices. The errors of the faintest elements come from rare samples."""
    largest = abs(exact.values).max()
    assert sampled.samples and sampled.errors.max() < 0.1 * largest
    assert (abs(sampled.values - exact.values) <= 4.5 * sampled.errors + 1e-3 * largest).all()
    assert abs(sampled.total - exact.total) <= 4.5 * sampled.total_error


def gauss_grid(particles, omega, nodes):
    """Positions and weights that integrate a polynomial times the trap's Gaussian exactly."""
    x, w = hermgauss(nodes)
    places = np.array(list(product(range(nodes), repeat=particles * len(omega))), dtype=int)
    r = x[places].reshape(len(places), particles, len(omega)) / np.sqrt(omega)
    weights = (w * np.exp(x * x))[places].prod(axis=1) / np.sqrt(omega).prod() ** particles
    return r, weights


def on_orbit(psi, r, **options):
    points = pyshapes.orbit(r, **options)
    return psi(points.reshape(-1, *points.shape[-2:])).reshape(points.shape[:-2])


def wave_of(psi, dimensions=3, spins=None):
    return Source(psi, Choice(spins=spins), dimensions=dimensions).wave


def density_of(source, spins=None):
    return Source(source, Choice(spins=spins)).density()


def schedule(psi, target, memory=4e9, seconds=None):
    """With `seconds` the bound may be loosened. Without, it is met or refused."""
    return schedule_within(psi, Budget(target, seconds or 86_400, memory, is_strict=not seconds))


def bare(psi):
    """The same values, with none of the source's abilities."""
    return lambda r: psi(r)


def oscillator(r):
    """The orbitals 1, x and y of a trap: the shape S35/3 in 3D, times a Gaussian."""
    a, b = r[:, 1] - r[:, 0], r[:, 2] - r[:, 0]
    return (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) * np.exp(-(r * r).sum(axis=(1, 2)) / 2)


def mixed(r):
    """S35/3 + S32/9, times a Gaussian. `MIXED_WEIGHTS` are its weights."""
    x = r[:, :, 0]
    delta = (x[:, 0] - x[:, 1]) * (x[:, 0] - x[:, 2]) * (x[:, 1] - x[:, 2])
    return oscillator(r) + delta / 3 * np.exp(-(r * r).sum(axis=(1, 2)) / 2)


# By Gaussian moments, the two parts have squared norms 3/2 and (3/2)/9.
MIXED_WEIGHTS = 0.9 * np.eye(11)[5] + 0.1 * np.eye(11)[0]


def lopsided(r):
    """A determinant of displaced Gaussians, with no symmetry, for any N and d."""
    n, d = r.shape[-2:]
    centres = np.random.default_rng(n).normal(0, 0.7, (n, 3))[:, :d]
    return np.linalg.det(
        np.exp(-((r[:, :, None] - centres) ** 2).sum(axis=-1) * np.linspace(0.4, 0.8, n))
    )


@cache
def _printed_shapes():
    return [compile(text, "shape", "eval") for text in PAPER["shapes"]]


def exact_shapes(r):
    """The paper's printed table of shapes, in rational arithmetic."""

    def harmonic(x, index):
        def entry(row, column):
            power = int(index[column]) - row
            return x[column] ** power / factorial(power) if power >= 0 else 0

        return sum(sign * prod(map(entry, range(3), order)) for order, sign in signs.items())

    signs = {order: parity(order) for order in permutations(range(3))}
    names = {
        f"{name}{index}": harmonic([Fraction(row[axis]) for row in r], index)
        for axis, name in enumerate("xyz")
        for index in ("222", "212", "221", "211", "121", "210")
    }
    return [eval(code, names) for code in _printed_shapes()]
