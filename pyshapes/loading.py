"""Reads a saved result of any kind."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyshapes import results
from pyshapes.core.files import PathLike
from pyshapes.core.stored import reporting_damage
from pyshapes.densities.result import Density, density_from_fields
from pyshapes.matrices.result import BlockMatrix, matrix_from_fields
from pyshapes.weights.result import BlockWeights, weights_from_fields

if TYPE_CHECKING:
    from pyshapes.trap.result import Spectrum


def load_result(path: PathLike) -> BlockWeights | BlockMatrix | Density | Spectrum:
    """Read weights, a matrix, a density or a spectrum that this release or an earlier one saved.

    Parameters
    ----------
    path : path
        A file that a result's `save`, or `--output` on the command line, wrote.

    Returns
    -------
    BlockWeights, BlockMatrix, Density or Spectrum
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
        if kind == "weights":
            return weights_from_fields(fields)
        if kind == "matrix":
            return matrix_from_fields(fields)
        if kind == "density":
            return density_from_fields(fields)
        from pyshapes.trap.result import spectrum_from_fields  # the solver loads on first use

        return spectrum_from_fields(fields)
