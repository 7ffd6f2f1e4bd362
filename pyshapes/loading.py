"""Reads a saved result of any kind."""

from pyshapes import results
from pyshapes.core.files import PathLike
from pyshapes.densities.result import Density, density_from_fields
from pyshapes.weights.result import BlockWeights, weights_from_fields


def load_result(path: PathLike) -> BlockWeights | Density:
    """Read weights or a density that were saved by this release or an earlier one.

    Parameters
    ----------
    path : path
        A file that a result's `save`, or `--output` on the command line, wrote.

    Returns
    -------
    BlockWeights or Density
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
    try:
        return weights_from_fields(fields) if kind == "weights" else density_from_fields(fields)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
