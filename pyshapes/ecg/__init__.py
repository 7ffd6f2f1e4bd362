"""Explicitly correlated Gaussians for the 1s2s2p ⁴P state of three electrons."""

from __future__ import annotations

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
    """Find a Gaussian expansion of low energy for the 1s2s2p ⁴P state of a three-electron atom.

    Parameters
    ----------
    terms : int
        The number of Gaussians, up to 2000. A hundred take about ten seconds.
    charge : float, default 3
        That of the nucleus. The state is bound from about 1.98 up.
    seed : int, default 0
        Fixes the random trials of the search.
    effort : float, default 1
        Scales the number of steps, and so the time.
    start : GaussianExpansion, optional
        An expansion of at most `terms` terms, to grow or to polish.
    checkpoint : path, optional
        A file that keeps the state of the search. A run that finds it resumes there, and ends just
        as it would have without the interruption.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.

    Returns
    -------
    GaussianExpansion
        The best that the search found, normalised. It remembers the charge.

    Raises
    ------
    ValueError
        If the charge does not bind the state, or the checkpoint is that of other settings.

    Warns
    -----
    AccuracyWarning
        If the charge is between 2 and 2.5, and the state is not bound with so few terms.

    Examples
    --------
    >>> from pyshapes import ecg
    >>> round(ecg.optimize(6, charge=4, effort=0.3).energy())
    -10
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
    """The sizes of the expansions that `lithium` has.

    Returns
    -------
    list of int
        Their numbers of terms, in rising order.

    Examples
    --------
    >>> from pyshapes import ecg
    >>> ecg.lithium_sizes()
    [9, 13, 19, 28, 41, 129, 277, 500]
    """
    names = (entry.name for entry in (resources.files(__name__) / "data").iterdir())
    return sorted(
        int(name[3:-4]) for name in names if name.startswith("li_") and name.endswith(".ecg")
    )


def lithium(terms: int | None = None) -> GaussianExpansion:
    """A ready-made expansion of lithium's 1s2s2p ⁴P state, which is the paper's example.

    Parameters
    ----------
    terms : int, optional
        One of `lithium_sizes()`. By default it is the largest, whose energy is the lowest.

    Returns
    -------
    GaussianExpansion
        A normalised wave function, in bohr.

    Raises
    ------
    ValueError
        If there is none of that size.

    Examples
    --------
    >>> from pyshapes import ecg
    >>> round(ecg.lithium(41).energy(), 5)
    -5.36777
    """
    sizes = lithium_sizes()
    if terms is not None and terms not in sizes:
        raise ValueError(f"the shipped sizes are {', '.join(map(str, sizes))}; got {terms!r}")
    name = f"li_{int(terms or sizes[-1])}.ecg"
    with resources.as_file(resources.files(__name__) / "data" / name) as path:
        return GaussianExpansion.load(path)
