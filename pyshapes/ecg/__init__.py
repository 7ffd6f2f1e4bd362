"""Explicitly correlated Gaussians for the 1s2s2p ⁴P state of three electrons."""

from importlib import resources
from pathlib import Path

from pyshapes.core.errors import positive_number, require, whole_number
from pyshapes.core.files import PathLike, check_writable
from pyshapes.ecg.expansion import GaussianExpansion, Observables

__all__ = ["GaussianExpansion", "Observables", "lithium", "lithium_sizes", "optimize"]

_MOST_TERMS = 2000  # the Hessian then takes 3 GB
_LEAST_CHARGE = 1.5  # well below the critical charge, which lies just under 2


def optimize(
    terms: int,
    *,
    charge: float = 3,
    seed: int = 0,
    effort: float = 1,
    start: GaussianExpansion | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> GaussianExpansion:
    """A normalised expansion of this many terms, with as low an energy as the search finds.

    `effort` scales the number of steps. `start` is an expansion to grow or polish. A run that finds
    its `checkpoint` resumes there, and ends just as it would have without the interruption.
    """
    terms = whole_number(terms, "terms", 1, _MOST_TERMS)
    if positive_number(charge, "charge") < _LEAST_CHARGE:
        raise ValueError(f"charge {charge:g} does not bind the 1s2s2p state; that takes about 2")
    if start is not None and (len(start) > terms or not start.shifts.any(axis=1).all()):
        raise ValueError(
            f"start must have at most {terms} terms, none with γ = 0; it has {len(start)}"
        )
    if checkpoint is not None:
        check_writable(checkpoint)
    optimizer = require("pyshapes.ecg.optimizer", "ecg")
    result: GaussianExpansion = optimizer.run(
        terms,
        float(charge),
        whole_number(seed, "seed", 0),
        positive_number(effort, "effort"),
        start,
        None if checkpoint is None else Path(checkpoint),
        progress,
    )
    return result


def lithium_sizes() -> list[int]:
    """The numbers of terms that `lithium` has."""
    names = (entry.name for entry in (resources.files(__name__) / "data").iterdir())
    return sorted(
        int(name[3:-4]) for name in names if name.startswith("li_") and name.endswith(".ecg")
    )


def lithium(terms: int | None = None) -> GaussianExpansion:
    """A shipped, normalised expansion for lithium; by default the largest and best."""
    sizes = lithium_sizes()
    if terms is not None and terms not in sizes:
        raise ValueError(f"the shipped sizes are {', '.join(map(str, sizes))}; got {terms!r}")
    name = f"li_{int(terms or sizes[-1])}.ecg"
    with resources.as_file(resources.files(__name__) / "data" / name) as path:
        return GaussianExpansion.load(path)
