"""The array kernels keep to the standard, and agree with C and with exact arithmetic."""

import sys
from fractions import Fraction

import array_api_strict as strict
import numpy as np
import pytest
from support import ROOT, SYSTEMS, assert_close, exact_shapes, run, separated

import pyshapes
from pyshapes import array_api

DEVICE = strict.Device("device1")  # arrays of two devices do not mix
TWO_SPINS = [(1, 1), (2, 1), (1, 3), (2, 2), (3, 2), (0, 3)]
CASES = [((n, 0), d) for n, d in SYSTEMS] + [(s, 3) for s in TWO_SPINS] + [((2, 3), 1), ((4, 2), 2)]
TAKES = {
    "orbit": [0],
    "shapes": [0],
    "transform": [0, 1],
    "inverse_transform": [0, 1],
    "error_bound": [0, 1],
    "block_components": [1],
    "block_fractions": [1],
}


def call(name, *arrays, **options):
    given = (strict.asarray(x, device=DEVICE) for x in arrays)
    result = getattr(array_api, name)(*given, **options)
    result = result[0] if options.get("return_errors") else result
    assert result.device == DEVICE
    return np.from_dlpack(result.to_device(strict.Device("CPU_DEVICE")))


def test_every_function_is_covered():
    assert sorted(TAKES) == array_api.__all__


@pytest.mark.parametrize(("spins", "dimensions"), CASES, ids=str)
def test_agrees_with_the_c_kernels(random, spins, dimensions):
    size = pyshapes.system(None, dimensions, spins).shape_count
    r = separated(random, 2, sum(spins), dimensions)
    real, imaginary = random.normal(size=(2, 2, size))
    for name, places in TAKES.items():
        if name == "error_bound" and spins[1]:
            continue
        for data in [real, real + 1j * imaginary][: 1 + max(places)]:
            arrays = [(r, data)[place] for place in places]
            expected = getattr(pyshapes, name)(*arrays, spins=spins)
            actual = call(name, *arrays, spins=spins)
            assert actual.dtype == expected.dtype
            assert_close(actual, expected, 1e-11)


def test_against_the_paper_in_exact_arithmetic(random):
    (r,) = separated(random, 1)
    phi = random.integers(-9, 10, 36)
    table = np.array([exact_shapes(point) for point in call("orbit", r)])
    values = (table @ np.array([Fraction(int(p)) for p in phi])).astype(float)
    assert_close(call("shapes", r), table[0].astype(float), 1e-14)
    assert_close(call("inverse_transform", r, phi), values, 1e-14)
    assert (abs(call("transform", r, values) - phi) <= call("error_bound", r, values)).all()


@pytest.mark.parametrize(
    ("spins", "dimensions", "count"),
    [
        ((3, 0), 3, 3000),
        ((2, 0), 3, 3000),
        ((5, 0), 1, 3000),
        ((4, 0), 3, 60),
        ((5, 0), 2, 60),
        ((3, 2), 3, 200),
    ],
    ids=str,
)
def test_the_bound_covers_single_precision(random, spins, dimensions, count):
    shape = (count, sum(spins), dimensions)
    r = random.normal(size=shape) * 10 ** random.uniform(-1, 1, (count, 1, dimensions))
    r = (r + random.normal(size=(count, 1, dimensions)) * 30).astype(np.float32)
    size = pyshapes.system(None, dimensions, spins).shape_count
    values = random.normal(size=(count, size)) + 5 * random.integers(-1, 2, (count, 1))
    with np.errstate(all="ignore"):
        phi = call("transform", r, values.astype(np.float32), spins=spins, return_errors=True)
        bound = call("error_bound", r, values.astype(np.float32), spins=spins)
    kept = np.isfinite(bound).all(axis=1)
    errors = abs(phi[kept] - pyshapes.transform(r[kept], values[kept], spins=spins)) / bound[kept]
    assert phi.dtype == bound.dtype == np.float32 and kept.mean() > 0.9
    assert 1e-3 < errors.max() < 1


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_single_precision_warns_unless_it_comes_with_bounds(random, dtype):
    r, values = separated(random, 2).astype(dtype), random.normal(size=36).astype(np.float32)
    with pytest.warns(pyshapes.AccuracyWarning, match="return_errors=True"):
        alone = array_api.transform(r, values)
    phi, errors = array_api.transform(r, values, return_errors=True)
    assert (phi == alone).all() and (errors == array_api.error_bound(r, values)).all()


def test_the_bound_follows_the_coarser_values(random):
    r, values = separated(random, 2), random.normal(size=(2, 36)).astype(np.float32)
    assert_close(
        call("error_bound", r, values), pyshapes.error_bound(r, values.astype(float)) * 2.0**29
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("axes", [[0], [1], [2], [0, 2], [0, 1, 2]], ids=str)
@pytest.mark.parametrize("particles", [3, 4])
def test_coincident_coordinates_give_nan_where_c_does(random, particles, axes, dtype):
    r = separated(random, 2, particles).astype(dtype)
    r[0, 0, axes] = r[0, 2, axes]
    values = random.normal(size=(2, pyshapes.system(particles).shape_count)).astype(dtype)
    with pytest.warns(pyshapes.UndeterminedWarning):
        expected = pyshapes.transform(r, values)
    actual = call("transform", r, values, return_errors=True)
    assert (np.isnan(actual) == np.isnan(expected)).all()
    assert (np.isnan(call("error_bound", r, values)) == np.isnan(expected)).all()
    assert_close(np.nan_to_num(actual), np.nan_to_num(expected), 1e-4)


@pytest.mark.parametrize("length", [1e-14, 1e14, np.nan])
def test_lengths_out_of_range_give_nan(random, length):
    r = (separated(random, 1) * length).astype(np.float32)
    with np.errstate(all="ignore"):
        assert np.isnan(call("transform", r, np.ones(36, np.float32), return_errors=True)).all()


@pytest.mark.parametrize(
    ("dtype", "scales"), [(np.float32, [1e-36, 1e38]), (np.float64, [1e-305, 1e308])]
)
def test_fractions_at_any_scale(random, dtype, scales):
    values = random.uniform(-1, 1, 36)
    scaled = np.outer([*scales, 0, np.finfo(dtype).tiny / 8, np.inf, np.nan], values)
    fractions = call("block_fractions", scaled.astype(dtype))
    assert_close(fractions[:2], np.tile(pyshapes.block_fractions(values), (2, 1)), 1e-5)
    assert np.isnan(fractions[2:]).all()


@pytest.mark.parametrize("spins", [(3, 0), (2, 2), (1, 1)])
@pytest.mark.parametrize(("of_r", "of_data"), [((), ()), ((2, 1), (3,)), ((), (2,)), ((0,), ())])
def test_leading_dimensions_broadcast(random, spins, of_r, of_data):
    r = random.normal(size=(*of_r, sum(spins), 3))
    data = random.normal(size=(*of_data, pyshapes.system(spins=spins).shape_count))
    for name in ("transform", "inverse_transform"):
        expected = getattr(pyshapes, name)(r, data, spins=spins)
        np.testing.assert_allclose(call(name, r, data, spins=spins), expected, 1e-9, strict=True)


def test_lists_integers_and_numpy_follow_the_other_array():
    r, values = [[0, 1, 5], [2, 4, 1], [3, 0, 2]], np.arange(36.0) ** 2
    expected = pyshapes.transform(r, values)
    assert_close(array_api.transform(r, values), expected)
    assert_close(call("shapes", np.array(r)), pyshapes.shapes(r))
    assert array_api.transform(strict.asarray(r, device=DEVICE), values).device == DEVICE
    assert call("inverse_transform", np.array(r), values.astype(np.float32)).dtype == np.float32


@pytest.mark.parametrize(
    ("name", "arrays", "message"),
    [
        ("shapes", [np.ones((4, 9))], "reshape"),
        ("shapes", [np.ones((6, 3))], "limit is 5"),
        ("shapes", [np.ones((3, 3), complex)], "must be real"),
        ("shapes", [np.ones((3, 3), np.float16)], "single or double precision"),
        ("shapes", [np.ma.masked_equal(np.eye(3), 1)], "masked"),
        ("shapes", [np.full((3, 3), "a")], "must hold numbers"),
        ("transform", [np.ones((3, 3)), np.ones(35)], r"\(\.\.\., 36\)"),
        ("transform", [np.ones((2, 3, 3)), np.ones((3, 36))], "broadcast"),
        ("block_fractions", [np.ones(35)], "n one of"),
    ],
)
def test_bad_input(name, arrays, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(array_api, name)(*arrays)


def test_no_optional_library_is_imported():
    code = """if True:
        import sys, numpy, pyshapes.array_api
        pyshapes.array_api.block_fractions(pyshapes.array_api.shapes(numpy.eye(3)))
        print(sorted({"jax", "torch", "pyqmc", "sympy", "generator"} & set(sys.modules)))
    """
    assert run(sys.executable, "-c", code, cwd=ROOT).stdout == "[]\n"
