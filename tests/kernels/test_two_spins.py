"""The kernels for two spins, against Kronecker products of each spin's own results."""

import numpy as np
import pytest
from support import assert_close, separated

import pyshapes
from pyshapes.kernels.functions import run
from pyshapes.kernels.library import ffi, lib

pytestmark = pytest.mark.usefixtures("instruction_set")

# With one spin that has kernels or none; with two small ones; and with a large one.
SYSTEMS = [
    *[((2, 1), 3), ((1, 3), 3), ((1, 1), 3), ((2, 1), 2), ((1, 2), 2)],
    *[((2, 2), 3), ((3, 2), 3), ((2, 3), 3), ((3, 3), 3), ((2, 2), 2), ((3, 2), 2), ((3, 3), 2)],
    *[((3, 2), 1), ((4, 2), 2), ((3, 5), 2), ((2, 4), 3)],
]


def count_for(own):
    """Every width of vector has a share, and small systems are taken in several pieces."""
    return 271 if own.shape_count <= 48 else 15


def of_each_spin(name, r, spins, rank):
    groups = r[:, : spins[0]], r[:, spins[0] :]
    return [
        getattr(pyshapes, name)(group) if n > 1 else np.ones((len(r),) + (1,) * rank)
        for group, n in zip(groups, spins, strict=True)
    ]


def projections(name, spins, d):
    """The matrix of each spin's linear kernel, from its action on unit vectors."""
    systems = [pyshapes.system(n, d) if n > 1 else None for n in spins]
    return [run(name, s, None, np.eye(s.shape_count))[0].T if s else np.eye(1) for s in systems]


def along_both(up, values, down):
    square = values.reshape(len(values), up.shape[-1], -1)
    return (up @ square @ down.swapaxes(-1, -2)).reshape(len(values), -1)


@pytest.mark.parametrize(("spins", "d"), SYSTEMS)
@pytest.mark.parametrize("unit", [1, 1j])
def test_kernels_of_values(random, spins, d, unit):
    own = pyshapes.system(dimensions=d, spins=spins)
    r = separated(random, count_for(own), own.particles, d)
    values = np.tensordot([1, unit], random.normal(size=(2, len(r), own.shape_count)), 1)

    up, down = of_each_spin("transform_matrix", r, spins, 2)
    phi = pyshapes.transform(r, values, spins=spins)
    assert_close(phi, along_both(up, values, down), 1e-11)
    assert_close(pyshapes.inverse_transform(r, phi, spins=spins), values, 1e-8)

    up, down = projections("block_components", spins, d)
    assert_close(run("block_components", own, None, values)[0], along_both(up, values, down))

    up, down = projections("block_coordinates", spins, d)
    coordinates = along_both(up, values, down)
    assert_close(run("block_coordinates", own, None, values.real)[0], coordinates.real)
    squares = abs(coordinates) ** 2 @ np.eye(own.block_count)[own.blocks]
    for scale in (1, 1e-300, 1e300):
        fractions, status = run("block_fractions", own, None, values * scale)
        assert_close(fractions, squares / squares.sum(axis=1, keepdims=True))
        assert status == 0


@pytest.mark.parametrize(("spins", "d"), SYSTEMS)
def test_kernels_of_positions(random, spins, d):
    own = pyshapes.system(dimensions=d, spins=spins)
    r = separated(random, count_for(own), own.particles, d)
    places = own.permutations.swapaxes(1, 2)
    assert (pyshapes.orbit(r, spins=spins) == r[:, places, np.arange(d)]).all()

    up, down = of_each_spin("shapes", r, spins, 1)
    products = (up[:, :, None] * down[:, None]).reshape(len(r), -1)
    assert_close(pyshapes.shapes(r, spins=spins), products)

    step = 1e-6 * random.normal(size=r.shape[1:])
    ahead, behind = (pyshapes.shapes(r + sign * step, spins=spins) for sign in (1, -1))
    slopes = (pyshapes.shape_gradients(r, spins=spins) * step).sum(axis=(2, 3))
    assert_close(slopes, (ahead - behind) / 2, 1e-7)

    if own.shape_count <= 144:
        matrices = of_each_spin("transform_matrix", r, spins, 2)
        matrix = pyshapes.transform_matrix(r, spins=spins)
        assert_close(matrix, np.array(list(map(np.kron, *matrices))))
        rounding = 2.0**-53 * 3 * abs(matrix).sum(axis=2)
        bound = pyshapes.error_bound(r, np.full(own.shape_count, -3.0), spins=spins)
        assert (rounding <= bound).all() and (bound <= 1e5 * rounding).all()


@pytest.mark.parametrize("spins", [(5, 2), (4, 4)])
def test_the_largest_products(random, spins):
    own, r = pyshapes.system(spins=spins), separated(random, 1, sum(spins))
    groups = r[:, : spins[0]], r[:, spins[0] :]
    values = [random.normal(size=(1, pyshapes.system(n).shape_count)) for n in spins]
    product = np.kron(*values) * (1 + 2j)
    phi = np.kron(*map(pyshapes.transform, groups, values)) * (1 + 2j)
    assert_close(pyshapes.transform(r, product, spins=spins), phi, 1e-11)
    fractions = np.kron(*map(pyshapes.block_fractions, values))
    assert_close(run("block_fractions", own, None, product)[0], fractions)


@pytest.mark.parametrize(("spins", "d"), [((1, 3), 3), ((2, 3), 3), ((2, 4), 2)])
def test_a_bad_row_spoils_only_what_it_must(random, spins, d):
    own = pyshapes.system(dimensions=d, spins=spins)
    r, values = separated(random, 15, own.particles, d), random.normal(size=(15, own.shape_count))
    r[[2, 14], -1, 1] = r[[2, 14], -2, 1]
    with pytest.warns(pyshapes.UndeterminedWarning):
        lost = np.isnan(pyshapes.transform(r, values, spins=spins))
    of_down = pyshapes.system(spins[1], d).degrees[:, 1] > 0
    assert (lost[[2, 14]] == np.resize(of_down, own.shape_count)).all()
    assert not np.delete(lost, [2, 14], axis=0).any()

    values[[1, 9, 14]] = 0
    values[9, 3], values[14, 5] = np.nan, np.inf
    fractions, status = run("block_fractions", own, None, values)
    assert status == lib.PYSHAPES_ZERO_VALUES and np.isnan(fractions[[1, 9, 14]]).all()
    assert np.isfinite(np.delete(fractions, [1, 9, 14], axis=0)).all()


@pytest.mark.parametrize("spins", [(2, 1), (3, 2), (4, 2)])
def test_a_row_does_not_depend_on_its_batch_or_its_thread(random, spins):
    size = pyshapes.system(spins=spins).shape_count
    count = 2**17 // size + 7
    r, values = separated(random, count, sum(spins)), random.normal(size=(count, size))
    phi = pyshapes.transform(r, values, spins=spins)
    assert (pyshapes.transform(r, values, spins=spins, workers=3) == phi).all()
    assert (pyshapes.transform(r[2], values[2], spins=spins) == phi[2]).all()


def test_a_batch_beyond_the_caches_has_the_bits_of_a_small_one(random):
    r, values = separated(random, 16, 5, 3), random.normal(size=(16, 144))
    for kernel in (pyshapes.transform, pyshapes.inverse_transform):
        large = kernel(np.tile(r, (1000, 1, 1)), np.tile(values, (1000, 1)), spins=(3, 2))
        assert (large.reshape(1000, 16, 144) == kernel(r, values, spins=(3, 2))).all()


@pytest.mark.parametrize("system", [(6, 1, 3), (2, -1, 3), (0, 0, 3), (1, 1, 4), (5, 4, 3)])
def test_c_refuses_a_system_out_of_range(system):
    sizes, numbers = ffi.new("size_t[3]"), ffi.new("double[3]")
    refusal = lib.PYSHAPES_NO_SUCH_SYSTEM
    assert lib.pyshapes_spins_sizes(*system, sizes, sizes + 1, sizes + 2) == refusal
    assert lib.pyshapes_spins_shapes(*system, 1, numbers, numbers + 1, numbers + 2) == refusal
