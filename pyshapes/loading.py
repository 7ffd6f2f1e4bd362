"""Reads a saved result of any kind."""

from pyshapes import results
from pyshapes.core.files import PathLike
from pyshapes.densities.result import Density, density_from_fields
from pyshapes.weights.result import BlockWeights, weights_from_fields


def load_result(path: PathLike) -> BlockWeights | Density:
    """What `result.save(path)`, or --output on the command line, wrote."""
    kind, fields = results.stored(path)
    try:
        return weights_from_fields(fields) if kind == "weights" else density_from_fields(fields)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
