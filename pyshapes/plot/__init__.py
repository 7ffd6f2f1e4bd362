"""Pictures. Each returns a matplotlib figure, and most can draw on your own `ax`."""

from pyshapes.core.errors import require

require("matplotlib", "plot")

from pyshapes.plot.densities import density_sheet, density_slice, isosurface  # noqa: E402
from pyshapes.plot.figures import save  # noqa: E402
from pyshapes.plot.histogram import histogram_3d  # noqa: E402
from pyshapes.plot.matrices import heat_map  # noqa: E402
from pyshapes.plot.spectra import level_curves, level_diagram  # noqa: E402
from pyshapes.plot.weights import bar_chart, bosonic_functions, curves  # noqa: E402

__all__ = [
    "bar_chart",
    "bosonic_functions",
    "curves",
    "density_sheet",
    "density_slice",
    "heat_map",
    "histogram_3d",
    "isosurface",
    "level_curves",
    "level_diagram",
    "save",
]
