"""Marks the atoms on slices and beside isosurfaces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke

from pyshapes.densities.grids import Grid
from pyshapes.orbitals.atoms import Atom

_ELEMENTS = """
H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb
Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf
Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og
"""
_SYMBOLS = dict(enumerate(_ELEMENTS.split(), 1))
_LABEL: dict[str, Any] = {
    "fontsize": 8,
    "color": "black",
    "path_effects": [withStroke(linewidth=1.8, foreground="white")],
}


def mark_atoms(ax: Any, atoms: Sequence[Atom], on: Grid) -> None:
    """An atom that is off a plane or a line is projected on it, as an open circle."""
    free = [a for a, line in enumerate(on.axes) if len(line) > 1]
    low, high = np.array([(line[0], line[-1]) for line in on.axes]).T
    marked = []
    for number, *position in atoms:
        place = np.array(position[: len(low)])
        beyond = np.maximum(low - place, place - high)
        if number in _SYMBOLS and (beyond[free] <= 0).all():
            marked.append((beyond.max() > 0.01 * (high - low).max(), _SYMBOLS[number], place[free]))
    for is_off, symbol, place in sorted(marked, key=lambda atom: not atom[0]):
        if len(free) == 3:
            ax.plot(*place[:, None], "o", markersize=3, color="black", zorder=10)
            ax.text(*place, f"  {symbol}", zorder=11, **_LABEL)
            continue
        system = ax.transData if len(free) == 2 else ax.get_xaxis_transform()
        x, y = [*place, 0.03][:2]
        face = "none" if is_off else "black"
        ax.plot(x, y, "o", ms=3.5, mew=0.7, mec="black", mfc=face, transform=system)
        ax.annotate(symbol, (x, y), (4, 3), xycoords=system, textcoords="offset points", **_LABEL)
