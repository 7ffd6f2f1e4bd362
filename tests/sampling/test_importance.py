"""Sobol integration, its proposals, and the progress of a long run."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from pyshapes.core import progress
from pyshapes.sampling.independent.marginals import Marginal
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.independent.sobol import Integral, integrate, sobol
from pyshapes.sampling.statistics.errors import tail_index

TWO_LOBES = StudentMixture(np.array([0.3, 0.7]), np.array([[-9.0], [4]]), np.array([[0.01], [2]]))


@pytest.mark.parametrize("samples", [1024, 1000])
def test_errors_cover_and_beat_random_points(samples):
    """The mean of Π 2u is 1, and its variance (4/3)⁴ − 1."""

    def sums(_, uniforms):
        return np.prod(2 * uniforms, axis=1).sum(keepdims=True)

    integral = Integral(sums, 4, lambda _: [((slice(1),), None)], (1,))
    estimates = [
        integrate(integral, samples, np.random.SeedSequence(seed), None, lambda _: None)
        for seed in range(40)
    ]
    misses, variances = np.array([(e.values[0] - 1, e.errors[0] ** 2) for e in estimates]).T
    assert 0.75 < np.sqrt(np.mean(misses**2 / variances)) < 1.35
    assert np.mean(misses**2) < ((4 / 3) ** 4 - 1) / samples / 4


def test_the_tail_index_of_pareto_samples(random):
    indices = np.array([0.3, 1.2])
    terms = random.random((4096, 50, 2)) ** -indices
    np.testing.assert_allclose(tail_index(terms).mean(axis=0), indices, rtol=0.1)


@pytest.mark.parametrize("by_sobol_points", [True, False])
def test_a_mixture_draws_from_its_density(by_sobol_points, random):
    if by_sobol_points:
        x = TWO_LOBES.at(sobol(4096, TWO_LOBES.uniforms_needed, np.random.SeedSequence(0)))
    else:
        x = TWO_LOBES.draw(50_000, random)
    lobes = [stats.t(7, -9, 0.01), stats.t(7, 4, 2)]
    assert stats.kstest(x[0], lambda t: 0.3 * lobes[0].cdf(t) + 0.7 * lobes[1].cdf(t))[0] < 0.01
    expected = 0.3 * lobes[0].pdf(x[0]) + 0.7 * lobes[1].pdf(x[0])
    np.testing.assert_allclose(TWO_LOBES.density(x), expected, rtol=1e-12)


def test_a_mixture_in_space_and_its_marginals(random):
    centre, widths = np.array([1.0, -2, 0]), np.array([0.5, 1, 3])
    mixture = StudentMixture(np.ones(1), centre[None], widths[None])
    x = mixture.draw(100, random)
    expected = stats.multivariate_t(centre, np.diag(widths**2), df=5).pdf(x.T)
    np.testing.assert_allclose(mixture.density(x), expected, rtol=1e-12)
    np.testing.assert_allclose(mixture.marginal_density(2, x[2]), stats.t(5, 0, 3).pdf(x[2]))


def test_a_fit_recovers_a_mixture(random):
    true = StudentMixture(np.array([0.3, 0.7]), np.array([[-9.0], [4]]), np.array([[0.5], [1]]))
    fitted = StudentMixture.fitted_to(true.draw(3000, random), 2, 30, random)
    order = fitted.centres[:, 0].argsort()
    for field in ("shares", "centres", "widths"):
        np.testing.assert_allclose(getattr(fitted, field)[order], getattr(true, field), rtol=0.1)


def test_adapting_a_marginal_lowers_the_variance_and_keeps_the_mean():
    marginal, uniforms, spreads = Marginal.of(TWO_LOBES, 0), (np.arange(2**14) + 0.5) / 2**14, []
    for _ in range(4):
        x = marginal.quantiles(uniforms)
        terms = stats.norm(5, 0.2).pdf(x) / marginal.density(x)
        assert terms.mean() == pytest.approx(1, abs=2e-3)
        spreads.append(terms.std())
        marginal = marginal.adapted(uniforms, terms**2)
    assert spreads[-1] < spreads[0] / 5


@pytest.mark.parametrize(
    ("seconds", "shown", "said"),
    [(3, None, "density: expect about 5 minutes\n"), (0.1, None, ""), (3, False, "")],
)
def test_a_long_run_is_announced_once(seconds, shown, said, monkeypatch, capsys):
    clock = iter(np.arange(101) * seconds)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with progress.forecasting(shown, "density", 100) as advance:
        for _ in range(100):
            advance(1)
    assert capsys.readouterr().err == said
