"""Lets the pickles of earlier releases find the classes and functions that have moved.

A pickle names a module and a class. An import hook answers for each old module with a stand-in,
which looks the class up in its present home. Nothing is made until a pickle asks for it.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The modules of `pyshapes` that earlier releases named in their pickles, by package.
_OLD_MODULES = {
    # Releases 0.1.0 and 0.2.0.
    "": "_errors _systems analysis common",
    "analysis.": "decomposition densities grids projection results weight_results weights",
    "analysis.densities.": "functions result sheets",
    "common.": "errors tables",
    "ecg.": "_expansion _integrals",
    "exact.": "_decomposition",
    "sources.": "adapters determinants gaussian_orbitals noise parcels primitives "
    "pyqmc_functions pyscf_objects scripts wave",
    # Release 0.3.0.
    "wavefunctions.": "adapters determinants noise pair_densities parcels pyqmc_functions scripts",
}
_OLD_NAMES = {
    f"pyshapes.{package}{module}"
    for package, modules in _OLD_MODULES.items()
    for module in modules.split()
}
# Where the names are now that `pyshapes` does not export.
_HOMES = {
    "core.tables": "Table",
    "ecg.expansion": "GaussianExpansion Observables",
    "ecg.integrals": "Basis",
    "exact.decomposition": "Decomposition",
    "orbitals.primitives": "Primitives",
    "projection": "Projection",
    "results": "Provenance",
    "wavefunctions.callables.adapters": "LogWaveFunction OneAtATime",
    "wavefunctions.callables.parcels": "Parcel Witness",
    "wavefunctions.callables.pyqmc_functions": "PyQMCFunction",
    "wavefunctions.callables.scripts": "load_function",
    "wavefunctions.checks.noise": "Noise",
    "wavefunctions.orbital_states.determinants": "Determinants Orbitals",
    "wavefunctions.orbital_states.old_pickles": "GaussianOrbitals MolecularOrbitals",
    "wavefunctions.orbital_states.pair_densities": "PairDensity",
    "wavefunctions.wave": "Wave",
}


class _OldModules(MetaPathFinder, Loader):
    """The import hook. It comes last, so it is asked only for modules that do not exist."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in _OLD_NAMES:
            return None
        return ModuleSpec(fullname, self, is_package=True)  # some had modules within them

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _moved


_HOOK = _OldModules()


def answer_to_old_names() -> None:
    if _HOOK not in sys.meta_path:
        sys.meta_path.append(_HOOK)


def _moved(name: str) -> Any:
    """Only listed names import anything, since many tools probe every module for attributes."""
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"pyshapes.{module}"), name)
    if name in sys.modules["pyshapes"].__all__:
        return getattr(sys.modules["pyshapes"], name)
    raise AttributeError(name)
