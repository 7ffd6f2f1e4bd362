"""The shape decomposition of few-fermion wave functions: Ψ = Σ Φ_i S_i.

The public names are those listed here and in the modules `array_api`, `ecg`, `exact`, `plot`
and `trap`.
"""

import importlib
from types import ModuleType

from pyshapes import ecg
from pyshapes.core.errors import AccuracyWarning, UndeterminedWarning, WaveFunctionError
from pyshapes.core.moved import answer_to_old_names as _answer_to_old_names
from pyshapes.decomposition import decompose
from pyshapes.densities.api import bosonic_density, electron_density, grid_around
from pyshapes.densities.grids import Grid, grid
from pyshapes.densities.result import Density
from pyshapes.kernels.functions import (
    block_components,
    block_fractions,
    error_bound,
    inverse_transform,
    orbit,
    shape_gradients,
    shapes,
    transform,
    transform_matrix,
)
from pyshapes.kernels.library import VERSION as __version__
from pyshapes.kernels.library import instruction_set, instruction_sets, set_instruction_set
from pyshapes.kernels.paper_bases import (
    angular_labels,
    angular_shapes,
    from_angular_basis,
    from_q_basis,
    harmonic_orbit,
    harmonic_transform,
    harmonics,
    q_labels,
    q_shapes,
    to_angular_basis,
    to_q_basis,
)
from pyshapes.kernels.systems import System, system
from pyshapes.loading import load_result
from pyshapes.matrices.api import block_matrix
from pyshapes.matrices.result import BlockMatrix
from pyshapes.projection import project
from pyshapes.sheets import DensitySheet, density_sheet
from pyshapes.sources.api import from_pyscf, load
from pyshapes.wavefunctions.callables.adapters import from_log, from_single
from pyshapes.wavefunctions.callables.pyqmc_functions import from_pyqmc
from pyshapes.weights.api import block_weights
from pyshapes.weights.comparison import Comparison, compare
from pyshapes.weights.result import BlockWeights

__all__ = [
    "AccuracyWarning",
    "BlockMatrix",
    "BlockWeights",
    "Comparison",
    "Density",
    "DensitySheet",
    "Grid",
    "System",
    "UndeterminedWarning",
    "WaveFunctionError",
    "__version__",
    "angular_labels",
    "angular_shapes",
    "block_components",
    "block_fractions",
    "block_matrix",
    "block_weights",
    "bosonic_density",
    "compare",
    "decompose",
    "density_sheet",
    "ecg",
    "electron_density",
    "error_bound",
    "from_angular_basis",
    "from_log",
    "from_pyqmc",
    "from_pyscf",
    "from_q_basis",
    "from_single",
    "grid",
    "grid_around",
    "harmonic_orbit",
    "harmonic_transform",
    "harmonics",
    "instruction_set",
    "instruction_sets",
    "inverse_transform",
    "load",
    "load_result",
    "orbit",
    "project",
    "q_labels",
    "q_shapes",
    "set_instruction_set",
    "shape_gradients",
    "shapes",
    "system",
    "to_angular_basis",
    "to_q_basis",
    "transform",
    "transform_matrix",
]

_answer_to_old_names()


def __getattr__(name: str) -> ModuleType:
    """These import sympy, matplotlib and more, so they wait until they are used."""
    if name in ("array_api", "exact", "plot", "trap"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
