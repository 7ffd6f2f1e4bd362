"""What the chains found of |Ψ|², from which the integrals of any function are drawn."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyshapes.core.arrays import LARGEST_LOG, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.densities.integration.of_callables import PsiSquares, parts_of
from pyshapes.densities.integration.proposals import ByParticle, NearPeaks, Roles
from pyshapes.densities.integration.recipes import Recipe, Risks, Term
from pyshapes.policy import Budget
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.independent.sobol import Integral, sobol
from pyshapes.sampling.markov.moves.near_peaks import PeakMove
from pyshapes.wavefunctions.wave import Wave

_DRAWS = 2048  # enough to fit a mixture
_COMPONENTS = 12  # of that mixture: enough for the shells of a few atoms
_FIT_STEPS = 30  # with 12, the errors of a density are about a tenth larger
_NORM_DRAWS = 4096  # for a rough norm, which only keeps numbers in range
_DEFAULT_EVALUATIONS = 30_000_000  # of Ψ; sets the default samples where there are many points
_FEWEST_BY_DEFAULT = 1000  # samples, for errors of 5 %
_MOST_BY_DEFAULT = 50_000  # samples, for errors under 1 %
_NEARLY_ALL = 0.998  # of the draws; the rest are too few to matter
_RARE = 1000  # odds past which the mixtures will not do
_CENTRED = "Ψ ignores the centre of mass, so positions are measured from it."
_NOWHERE = np.zeros((1, 0))  # the one "point" of the norm, for which no particle is held


@dataclass(frozen=True)
class Cloud:
    """Draws from |Ψ|², and mixtures that are fitted to their particles."""

    wave: Wave  # examined
    draws: Reals
    mixtures: list[StudentMixture]  # for each spin
    is_centred: bool
    log_norm: float = 0  # roughly
    peak_move: PeakMove | None = None  # the sampler's, where the mixtures would miss its peaks

    @classmethod
    def of(cls, ensemble: Ensemble) -> "Cloud":
        """It takes the move for peaks only if the mixtures seldom reach some of the draws."""
        sampler, system, options = ensemble.sampler, ensemble.wave.system, ensemble.options
        if 0 < len(sampler.free) < system.dimensions:
            raise WaveFunctionError(
                f"the centre of mass is free along {sampler.free.round(3).tolist()} alone, so no "
                "density exists in this frame. Multiply Ψ by a Gaussian of the centre of mass in "
                "those directions, which leaves every weight as it is."
            )
        draws = ensemble.draw(_DRAWS)
        random = np.random.default_rng(options.side_seed("mixture"))
        mixtures = []
        for of_spin in np.split(draws, system.spins[:1], axis=1):
            if of_spin.size:
                points = of_spin.reshape(-1, system.dimensions).T
                mixtures.append(StudentMixture.fitted_to(points, _COMPONENTS, _FIT_STEPS, random))
        cloud = cls(sampler.wave, draws, mixtures, len(sampler.free) > 0)
        cloud = cloud._with_norm(options)
        peak_move = sampler.peak_move
        if peak_move and not cloud.is_centred and np.quantile(cloud.odds, _NEARLY_ALL) > _RARE:
            return replace(cloud, peak_move=peak_move)._with_norm(options)
        return cloud

    @property
    def odds(self) -> Reals:
        """For each draw, |Ψ|² over the mixtures' density: the samples that it takes to meet one
        like it."""
        plain = ByParticle(Roles(self.wave.system, None, self.is_centred), self.mixtures)
        log_weights = plain.log_weights(self.draws[:, plain.roles.drawn])
        logs = self.wave.log_density(self.draws) + log_weights - self.log_norm
        return np.asarray(np.exp(logs.clip(-LARGEST_LOG, LARGEST_LOG)))

    def integral(self, held: int | None, points: Reals) -> Integral:
        """Of |Ψ|² over all particles but the held one, which is at each of the points."""
        squares = self._psi_squares(held)
        parts = partial(parts_of, points, 1)
        return Integral(squares.sums, squares.proposal.dimensions, parts, (len(points), 1))

    def normalised(
        self, names: list[str], terms: list[Term], evaluations: int, risks: Risks
    ) -> Recipe:
        """These over the norm. One sample of them takes `evaluations` of Ψ."""
        return Recipe(
            names=names,
            terms=terms,
            risks=risks,
            default_samples=default_samples(evaluations),
            norm=self.integral(None, _NOWHERE),
            evaluations=evaluations,
            notes=(_CENTRED,) if self.is_centred else (),
        )

    def _psi_squares(self, held: int | None) -> PsiSquares:
        roles = Roles(self.wave.system, held, self.is_centred)
        if self.peak_move is not None:
            return PsiSquares(self.wave, NearPeaks(roles, self.peak_move), self.log_norm)
        return PsiSquares(self.wave, ByParticle(roles, self.mixtures), self.log_norm)

    def _with_norm(self, options: Options) -> "Cloud":
        squares = self._psi_squares(None)
        uniforms = sobol(_NORM_DRAWS, squares.proposal.dimensions, options.side_seed("unit"))
        logs = next(squares.logs(_NOWHERE, uniforms))[0]
        return replace(self, log_norm=float(np.logaddexp.reduce(logs) - np.log(len(logs))))


def default_samples(evaluations: int) -> int:
    return int(np.clip(_DEFAULT_EVALUATIONS // evaluations, _FEWEST_BY_DEFAULT, _MOST_BY_DEFAULT))


def at_no_points(densities: int, budget: Budget) -> Estimate:
    values, errors = np.zeros((2, 0, densities))
    return Estimate(values, errors, budget.samples or _MOST_BY_DEFAULT)
