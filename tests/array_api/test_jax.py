"""Under JAX's transformations. The C kernels and finite differences are the reference."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from array_libraries import optional
from support import MIXED_WEIGHTS, assert_agrees, assert_close, separated

import pyshapes
from pyshapes import array_api

jax = optional("jax")
jnp = jax.numpy
with_errors = partial(array_api.transform, return_errors=True)


def switched_on(option):
    before = jax.config.values[option]
    jax.config.update(option, True)
    yield
    jax.config.update(option, before)


@pytest.fixture
def double():
    yield from switched_on("jax_enable_x64")


@pytest.fixture
def quick():
    """Compiles several times faster."""
    yield from switched_on("jax_disable_most_optimizations")


def slope(function, x, direction, step=1e-6):
    return (function(x + step * direction) - function(x - step * direction)) / (2 * step)


@pytest.mark.parametrize("spins", [(3, 0), (2, 2)], ids=str)
def test_jit_vmap_and_grad_of_the_transform(double, quick, random, spins):
    r, direction = separated(random, 2, sum(spins)), random.normal(size=(2, sum(spins), 3))
    values, weights = random.normal(size=(2, 2, pyshapes.system(spins=spins).shape_count))

    def loss(r, values, weights, module=array_api):
        return (module.transform(r, values, spins=spins) * weights).sum(axis=-1)

    value, gradient = jax.jit(jax.vmap(jax.value_and_grad(loss)))(r, values, weights)
    assert value.dtype == gradient.dtype == np.float64
    assert_close(value, loss(r, values, weights, pyshapes))
    expected = slope(lambda x: loss(x, values, weights, pyshapes), r, direction)
    assert_close((gradient * direction).sum(axis=(1, 2)), expected, 1e-7)


def test_derivatives_of_the_shapes_where_coordinates_coincide_or_vanish(double, quick, random):
    hessian = jax.jit(jax.hessian(array_api.shapes))
    jacobian = jax.jit(jax.jacrev(array_api.shapes))
    for r in (separated(random, 1)[0], np.eye(3), np.zeros((3, 3))):
        direction = random.normal(size=(3, 3))
        np.testing.assert_allclose(jacobian(r), pyshapes.shape_gradients(r), atol=1e-11)
        second = np.asarray(hessian(r))
        expected = slope(pyshapes.shape_gradients, r, direction)
        assert_close(np.tensordot(second, direction), expected, 1e-8)
        assert abs(np.einsum("inana->i", second)).max() < 1e-10  # shapes are harmonic


def test_gradients_in_single_precision(random):
    """1/Δ² would underflow at these lengths, and 1/Ψ² overflow at these values."""
    r, values = 1e7 * separated(random, 1, 3, 1)[0], 1e15 * np.ones(1)
    gradient = jax.jit(jax.grad(lambda x: array_api.transform(x, values)[0]))(r)
    assert gradient.dtype == np.float32
    direction = 1e7 * random.normal(size=r.shape)
    expected = slope(lambda x: pyshapes.transform(x, values)[0], r, direction)
    assert_close((gradient * direction).sum(), expected, 1e-4)

    values, direction = 1e-25 * random.normal(size=(2, 36))
    gradient = jax.jit(jax.grad(lambda v: array_api.block_fractions(v)[5]))(values)
    expected = slope(lambda v: pyshapes.block_fractions(v)[5], values, direction)
    assert_close(gradient @ direction, expected, 1e-4)


def test_an_undetermined_function_has_no_gradient(quick, random):
    r, values = separated(random, 2), random.normal(size=36)
    r[0, 0, 0] = r[0, 1, 0]
    function = jax.value_and_grad(lambda x: with_errors(x, values)[0][:, 32].sum())
    value, gradient = jax.jit(function)(r)
    assert np.isnan(value) and np.isnan(gradient[0, :, 0]).all() and np.isfinite(gradient[1]).all()


def test_a_compiled_round_trip_keeps_the_dtype(double, random):
    @jax.jit
    def round_trip(r, phi):
        values = array_api.inverse_transform(r, phi)
        parts = array_api.block_components(values), array_api.block_fractions(values)
        return *with_errors(r, values), *parts

    r = separated(random, 4).astype(np.float32)
    phi = (random.normal(size=(4, 36)) + 1j).astype(np.complex64)
    again, bound, components, fractions = round_trip(r, phi)
    values = pyshapes.inverse_transform(r, phi)
    assert again.dtype == components.dtype == np.complex64 and fractions.dtype == np.float32
    assert (abs(again - phi) < bound).all()
    assert_close(components, pyshapes.block_components(values), 1e-5)
    assert_close(fractions, pyshapes.block_fractions(values), 1e-5)


def test_four_particles_compile(quick, random):
    r, values = separated(random, 2, 4).astype(np.float32), random.normal(size=(2, 576))
    assert_close(
        jax.jit(lambda *x: with_errors(*x)[0])(r, values), pyshapes.transform(r, values), 1e-5
    )


def test_a_compiled_function_is_analysed_with_few_batch_sizes():
    sizes = []

    @jax.jit
    def psi(r):
        sizes.append(len(r))
        normal = jnp.cross(r[:, 1] - r[:, 0], r[:, 2] - r[:, 0])[:, 2]
        x = r[..., 0]
        delta = (x[:, 0] - x[:, 1]) * (x[:, 0] - x[:, 2]) * (x[:, 1] - x[:, 2])
        return (normal + delta / 3) * jnp.exp(-(r * r).sum(axis=(1, 2)) / 2)

    assert_agrees(pyshapes.block_weights(psi, samples=3000), MIXED_WEIGHTS, 1e-9)
    assert len(sizes) <= 4


def test_half_precision_is_refused():
    with pytest.raises(TypeError, match="single or double"):
        array_api.shapes(jnp.ones((3, 3), jnp.bfloat16))


@pytest.mark.long
@pytest.mark.parametrize(
    "strictly",
    [
        partial(jax.debug_nans, True),
        partial(jax.numpy_rank_promotion, "raise"),
        partial(jax.numpy_dtype_promotion, "strict"),
    ],
    ids=["NaN", "rank", "dtype"],
)
def test_strict_settings(double, quick, random, strictly):
    r, values = separated(random, 2), random.normal(size=(2, 36)) * (1 + 2j)

    def total(r):
        return abs(array_api.transform(r, jnp.asarray(values))).sum()

    with strictly():
        phi = jax.jit(array_api.transform)(jnp.asarray(r), jnp.asarray(values))
        fractions = array_api.block_fractions(jnp.asarray(values))
        assert np.isfinite(jax.jit(jax.grad(total))(jnp.asarray(r))).all()
    assert_close(np.asarray(phi), pyshapes.transform(r, values), 1e-10)
    assert_close(np.asarray(fractions), pyshapes.block_fractions(values))


def test_a_function_may_overflow_in_the_search_under_debug_nans(quick):
    @jax.jit
    def psi(r):
        area = jnp.linalg.det(r[:, 1:, :2] - r[:, :1, :2])
        return area * jnp.exp(r.sum(axis=(1, 2))) * jnp.exp(-(r * r).sum(axis=(1, 2)))

    with jax.debug_nans(True):
        assert pyshapes.block_weights(psi, samples=512)[5] == pytest.approx(1, abs=1e-6)


def test_threads_work_in_the_precision_of_the_caller(quick, random):
    kinds = set()

    def psi(r):
        kinds.add((r := jnp.asarray(r)).dtype.name)
        return jnp.linalg.det(r)

    with jax.enable_x64(True), ThreadPoolExecutor(2) as threads:
        pyshapes.decompose(psi, separated(random, 2), executor=threads)
        r, values = jnp.asarray(separated(random, 2)), jnp.asarray(random.normal(size=(2, 36)))
    assert kinds == {"float64"}
    phi, bounds = map(np.asarray, with_errors(r, values))  # with doubles off again
    assert (abs(phi - pyshapes.transform(np.asarray(r), np.asarray(values))) <= bounds).all()
