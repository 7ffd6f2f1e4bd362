"""Says where the errors of a sampled density cannot be trusted."""

from collections.abc import Iterator

import numpy as np

from pyshapes.core.arrays import Array
from pyshapes.densities.integration.accuracy import UNRELIABLE, Accuracy
from pyshapes.densities.integration.recipes import Recipe
from pyshapes.densities.integration.singularities import DIVERGENT, INFINITE_VARIANCE

_HEAVY_TAIL = 0.7  # a Pareto index: the limit of Vehtari and others, as in the R package loo
_UNRELIABLE_IF_HEAVY = 0.04  # a relative error; under such a tail the true one is several times it
_LEAST_MISSED = 0.002  # of the draws from |Ψ|²; fewer may be chance
_DOUBLE_NOISE = 1e-12  # a function with less is in double precision already
_MOST_NAMED = 40  # densities in one message: all those of three particles


def doubts(recipe: Recipe, accuracy: Accuracy, samples: int) -> Iterator[str]:
    """A warning for each cause, which names the densities that it affects."""
    risks = recipe.risks
    diverges = accuracy.tails >= DIVERGENT
    if diverges.any():
        yield (
            f"the integral diverges for {_placed(recipe, diverges)}. Φ is singular at the cusps of "
            "Ψ, so those values mean nothing, and their errors are infinite. Shapes of lower "
            "degree are less singular."
        )
    is_heavy = (accuracy.tails > INFINITE_VARIANCE) & ~diverges
    if is_heavy.any():
        yield (
            f"the samples have infinite variance for {_placed(recipe, is_heavy)}. Φ is singular at "
            "the cusps of Ψ, so those values converge slowly, mostly from below, and their errors "
            "are too small."
        )
    is_lost = accuracy.typical(accuracy.noise) > UNRELIABLE
    if risks.psi_noise > _DOUBLE_NOISE and is_lost.any():
        yield (
            f"the noise of Ψ, {risks.psi_noise:.0e} of its size, swamps {_named(recipe, is_lost)}, "
            "which may be anything from zero up. Evaluate Ψ in double precision."
        )
    limits = np.where(np.greater(risks.seen_tails, _HEAVY_TAIL), _UNRELIABLE_IF_HEAVY, UNRELIABLE)
    is_explained = is_lost | (diverges | is_heavy).all(axis=0)
    is_spiky = (accuracy.typical(accuracy.scatter) > limits) & ~is_explained
    if is_spiky.any():
        yield (
            f"a few samples dominate {_named(recipe, is_spiky)}, so the errors may be too small. "
            "Take more samples."
        )
    if risks.pair_mass > _LEAST_MISSED:
        yield (
            "Ψ has narrow peaks where two particles meet, which the draws for a bosonic density "
            "seldom hit. Values may be too low by far more than their errors, above all small ones."
        )
        return
    missed = np.mean(np.greater(risks.odds, samples))
    is_biased = missed > np.maximum(accuracy.typical(accuracy.scatter), _LEAST_MISSED)
    is_biased &= ~is_spiky & ~is_explained
    if is_biased.any():
        yield (
            f"about {missed:.1%} of |Ψ|² lies in narrow peaks that so few samples miss, so "
            f"{_named(recipe, is_biased)} may be off by more than the errors."
        )


def _named(recipe: Recipe, is_chosen: Array) -> str:
    names = [name for name, is_in in zip(recipe.names, is_chosen, strict=True) if is_in]
    rest = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + rest


def _placed(recipe: Recipe, is_chosen: Array) -> str:
    """Those that are affected everywhere first, then by their numbers of points."""
    counts, total = np.count_nonzero(is_chosen, axis=0), len(is_chosen)
    groups = []
    for count in np.unique(counts[counts > 0])[::-1]:
        places = f" at {count:,} of the {total:,} points" if count < total else ""
        groups.append(_named(recipe, counts == count) + places)
    return "; ".join(groups)
