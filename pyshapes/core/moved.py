"""Lets the pickles of earlier releases find the classes and functions that have moved."""

import importlib
import sys
from types import ModuleType
from typing import Any

# The modules of `pyshapes` that releases 0.1.0 and 0.2.0 named in their pickles, by package.
_OLD_MODULES = {
    "": "_errors _systems analysis common",
    "analysis.": "decomposition densities grids projection results weight_results weights",
    "analysis.densities.": "functions result sheets",
    "common.": "errors tables",
    "ecg.": "_expansion _integrals",
    "exact.": "_decomposition",
    "sources.": "adapters determinants gaussian_orbitals noise parcels primitives "
    "pyqmc_functions pyscf_objects scripts wave",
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
    "wavefunctions.adapters": "LogWaveFunction OneAtATime",
    "wavefunctions.determinants": "Determinants Orbitals",
    "wavefunctions.noise": "Noise",
    "wavefunctions.old_pickles": "GaussianOrbitals",
    "wavefunctions.parcels": "Parcel Witness",
    "wavefunctions.pyqmc_functions": "PyQMCFunction",
    "wavefunctions.pyscf_objects": "MolecularOrbitals",
    "wavefunctions.scripts": "load_function",
    "wavefunctions.wave": "Wave",
}


def answer_to_old_names() -> None:
    """Puts a stand-in for each old module where pickle looks first, in `sys.modules`."""
    for package, modules in _OLD_MODULES.items():
        for name in (f"pyshapes.{package}{module}" for module in modules.split()):
            sys.modules[name] = ModuleType(name)
            vars(sys.modules[name])["__getattr__"] = _moved


def _moved(name: str) -> Any:
    """Only listed names import anything, since many tools probe every module for attributes."""
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"pyshapes.{module}"), name)
    if name in sys.modules["pyshapes"].__all__:
        return getattr(sys.modules["pyshapes"], name)
    raise AttributeError(name)
