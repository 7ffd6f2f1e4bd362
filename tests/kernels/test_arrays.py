"""NumPy manners, threads and the choice of instruction set."""

import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from support import ROOT, assert_close, run, separated

import pyshapes


def unaligned(array):
    copy = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def read_only(array):
    return np.broadcast_to(array, array.shape)


FORMS = {
    "list": np.ndarray.tolist,
    "integers": lambda a: a.astype(np.int16),
    "float32": lambda a: a.astype(np.float32),
    "long double": lambda a: a.astype(np.longdouble),
    "fractions": np.vectorize(Fraction, otypes=[object]),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "byte-swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
}


@pytest.fixture
def r(random):
    return np.round(100 * separated(random, 11))


@pytest.fixture
def values(random):
    return random.integers(-99, 99, (11, 36)).astype(float)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("rows", [slice(None), 0])
def test_any_form_of_array(r, values, form, rows):
    r, values = r[rows], values[rows]
    for function in (
        pyshapes.orbit,
        pyshapes.shapes,
        pyshapes.shape_gradients,
        pyshapes.transform_matrix,
    ):
        assert (function(form(r)) == function(r)).all()
    for function in (pyshapes.transform, pyshapes.inverse_transform, pyshapes.error_bound):
        assert (function(form(r), values) == function(r, values)).all()
        is_coarse = function is pyshapes.error_bound and np.asarray(form(values)).dtype == "f4"
        assert (function(r, form(values)) == function(r, values) * 2 ** (29 * is_coarse)).all()
    for function in (pyshapes.block_components, pyshapes.block_fractions):
        assert (function(form(values)) == function(values)).all()


@pytest.mark.parametrize("dtype", ["c8", ">c16"])
def test_complex_values(r, values, dtype):
    both = (values + 1j * values[::-1]).astype(dtype)
    assert_close(
        pyshapes.transform(r, both),
        pyshapes.transform(r, values) + 1j * pyshapes.transform(r, values[::-1]),
    )


def test_broadcasting(r, values):
    table = pyshapes.transform(r[:4, None], values)
    assert table.shape == (4, 11, 36)
    assert_close(table[2, 7], pyshapes.transform(r[2], values[7]))
    assert_close(pyshapes.transform(r[2], values), table[2])
    assert_close(pyshapes.transform(r[:4], values[7]), table[:, 7])


@pytest.mark.parametrize("batch", [(0,), (2, 0, 3)])
@pytest.mark.parametrize("workers", [1, 2])
def test_empty_batches(batch, workers):
    r, values = np.zeros((*batch, 3, 3)), np.zeros((*batch, 36))
    assert pyshapes.transform(r, values, workers=workers).shape == values.shape
    assert pyshapes.orbit(r, workers=workers).shape == (*batch, 36, 3, 3)
    assert pyshapes.block_fractions(values, workers=workers).shape == (*batch, 11)


@pytest.mark.parametrize("form", ["strided", "fortran", "unaligned"])
def test_out(r, values, form):
    for out in (np.zeros((11, 36)), FORMS[form](np.zeros((11, 36)))):
        assert pyshapes.transform(r, values, out=out) is out
        assert (out == pyshapes.transform(r, values)).all()


def test_a_bad_out_is_refused_and_untouched(r, values):
    shared = np.ones((12, 36))
    for inputs, out, message in [
        (values, values, "overlaps an input"),
        (shared[1:], shared[:-1], "overlaps an input"),
        (shared[:11], shared[10::-1], "overlaps an input"),
        (values, np.ones((11, 35)), r"shape \(11, 36\)"),
        (values, np.ones(11 * 36), r"shape \(11, 36\)"),
        (values, np.ones((11, 36), np.float32), "float64"),
        (values * 1j, np.ones((11, 36)), "complex128"),
        (values, read_only(np.ones((11, 36))), "read-only"),
        (values, np.lib.stride_tricks.as_strided(np.ones(36), (11, 36), (0, 8)), "overlaps itself"),
        (values, values.tolist(), "NumPy array"),
    ]:
        before = np.array(out)
        with pytest.raises((ValueError, TypeError), match=message):
            pyshapes.transform(r, inputs, out=out)
        assert (before == out).all()


@pytest.mark.parametrize(
    ("r_shape", "values_shape", "message"),
    [
        ((5, 9), (5, 36), r"r.reshape\(-1, 3, 3\).*swapaxes"),
        ((9,), (36,), r"r.reshape\(-1, 3, 3\).*swapaxes"),
        ((5, 3, 4), (5, 36), r"\(\.\.\., particles, axes\)"),
        ((5, 3, 3), (5, 35), r"\(\.\.\., 36\)"),
        ((5, 3, 3), (36, 5), r"\(\.\.\., 36\)"),
        ((3, 3), (), r"\(\.\.\., 36\)"),
        ((5, 3, 3), (4, 36), "do not broadcast"),
        ((6, 3), (36,), "518,400 shapes"),
    ],
)
def test_wrong_shapes(r_shape, values_shape, message):
    with pytest.raises(ValueError, match=message):
        pyshapes.transform(np.ones(r_shape), np.ones(values_shape))


def test_wrong_contents(r, values):
    for bad, message in [
        (r * 1j, "real"),
        (r.astype(str), "numbers"),
        (None, "numbers"),
        ([[1, 2, 3], [1]], "rectangular"),
        (np.ma.masked_less(r, 0), "masked"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            pyshapes.transform(bad, values)


def threaded(seed):
    random = np.random.default_rng(seed)
    r, values = separated(random, 9001), random.normal(size=(9001, 36))
    return bool((pyshapes.transform(r, values, workers=3) == pyshapes.transform(r, values)).all())


def test_threads_change_nothing_and_survive_fork():
    """In a fresh process, since other tests leave JAX's threads in this one."""
    script = (
        "import multiprocessing; from test_arrays import threaded; print(threaded(0),"
        "multiprocessing.get_context('fork').Pool(1).apply_async(threaded, [1]).get(60))"
    )
    paths = f"{ROOT}:{ROOT / 'tests'}:{ROOT / 'tests' / 'kernels'}"
    assert run(sys.executable, "-c", script, env={"PYTHONPATH": paths}).stdout == "True True\n"


def test_threads_give_one_warning(random):
    with pytest.warns(pyshapes.UndeterminedWarning) as caught:
        pyshapes.transform(np.zeros((9001, 3, 3)), np.ones(36), workers=2)
    assert len(caught) == 1


@pytest.mark.parametrize("workers", [0, -2, 1.5, None])
def test_bad_workers(r, values, workers):
    with pytest.raises(ValueError, match="workers"):
        pyshapes.transform(r, values, workers=workers)


def test_out_needs_no_temporary_array(random):
    r, values, out = separated(random, 20000), np.ones((20000, 36)), np.empty((20000, 36))
    pyshapes.transform(r, values, out=out)
    tracemalloc.start()
    pyshapes.transform(r, values, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20000


def test_choosing_the_instruction_set():
    script = (sys.executable, "-c", "import pyshapes; print(pyshapes.instruction_set())")
    assert run(*script, env={"PYSHAPES_ISA": ""}).stdout.strip() == pyshapes.instruction_sets()[0]
    assert run(*script, env={"PYSHAPES_ISA": "plain"}).stdout.strip() == "plain"
    assert "this processor has" in run(*script, env={"PYSHAPES_ISA": "mmx"}, status=1).stderr
