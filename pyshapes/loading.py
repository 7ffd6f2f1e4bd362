"""Reads a saved result of any kind."""

from collections.abc import Callable, Mapping
from typing import Any

from pyshapes import results
from pyshapes.core.files import PathLike
from pyshapes.core.stored import reporting_damage
from pyshapes.densities.result import Density, density_from_fields
from pyshapes.trap.result import Spectrum, spectrum_from_fields
from pyshapes.weights.result import BlockWeights, weights_from_fields

Result = BlockWeights | Density | Spectrum

_FROM_FIELDS: dict[str, Callable[[Mapping[str, Any]], Result]] = {
    "weights": weights_from_fields,
    "density": density_from_fields,
    "spectrum": spectrum_from_fields,
}


def load_result(path: PathLike) -> Result:
    """Read weights, a density or a spectrum that were saved by this release or an earlier one.

    Parameters
    ----------
    path : path
        A file that a result's `save`, or `--output` on the command line, wrote.

    Returns
    -------
    BlockWeights, Density or Spectrum
        The result as it was saved.

    Raises
    ------
    ValueError
        If the file is no result, is damaged, or has a later version of the format.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.block_weights(pyshapes.ecg.lithium(41)).save("lithium.json")
    >>> round(pyshapes.load_result("lithium.json")["Δ_z"], 3)
    0.272
    """
    kind, fields = results.stored(path)
    with reporting_damage(path):
        return _FROM_FIELDS[kind](fields)
