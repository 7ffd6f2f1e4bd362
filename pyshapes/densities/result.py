"""A density at some points, and its files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyshapes import results
from pyshapes.core.arrays import Reals
from pyshapes.core.files import PathLike
from pyshapes.core.kept_warnings import among_notes
from pyshapes.core.tables import Table, Tabular, notes_as_html
from pyshapes.densities.cubes import write_cube
from pyshapes.densities.grids import Grid
from pyshapes.densities.notebooks import can_be_drawn, picture_as_html
from pyshapes.orbitals.atoms import Atom
from pyshapes.results import Provenance

# What a file holds, beside the grid and the provenance.
_ARRAYS = "values", "errors", "points"
_PLAIN_FIELDS = "names", "samples", "atoms", "length_unit", "powers"
_MOST_PICTURES = 6  # in a notebook, where each takes a fifth of a second


@dataclass(frozen=True, repr=False, eq=False)
class Density(Tabular):
    """A density at some points, from `electron_density`, `bosonic_density` or `load_result`.

    Attributes
    ----------
    values : ndarray
        The density at each point. If there are several shapes, they run along a last axis.
    errors : ndarray
        Their standard errors, or estimates of the error of a quadrature. An error is infinite where
        the integral diverges.
    points : ndarray, shape (..., d)
        The points, in the frame of `axes`.
    names : tuple of str
        For each density, "rho", or "D" and the number of its shape.
    samples : int
        The number of samples for each point, or 0 if nothing was sampled.
    grid : Grid or None
        The grid, if the points were given as one.
    atoms : tuple
        The atomic number, x, y and z of each atom, in the frame of `axes`.
    length_unit : str
        "bohr" where the source is known to use it, and otherwise empty.
    powers : tuple of int
        The power of the unit of length that each density has.
    provenance : Provenance
        How the result was made, as in `BlockWeights`.

    Examples
    --------
    >>> import pyshapes
    >>> rho = pyshapes.electron_density(pyshapes.ecg.lithium(9), pyshapes.grid(2, 5))
    >>> rho.values.shape, rho.length_unit, rho.powers
    ((5, 5, 5), 'bohr', (-3,))
    >>> rho.save_cube("rho.cube")
    """

    values: Reals
    errors: Reals
    points: Reals
    names: tuple[str, ...]
    samples: int
    grid: Grid | None
    atoms: tuple[Atom, ...]
    length_unit: str = ""
    powers: tuple[int, ...] = ()
    provenance: Provenance = Provenance()

    @property
    def method(self) -> str:
        """Either "exact" or "sample"."""
        return "sample" if self.samples else "exact"

    @property
    def axes(self) -> Reals:
        """The axes of this result, as rows in the source's frame."""
        return np.asarray(self.provenance.axes_in(self.points.shape[-1]))

    def table(self, most_rows: int | None = 24) -> Table:
        """The points and their values, as they are printed.

        Parameters
        ----------
        most_rows : int or None, default 24
            How many points to show. None shows them all.

        Returns
        -------
        Table
            Text that can be printed, with the fields `title`, `heads`, `rows` and `notes`.
        """
        points = self.points.reshape(-1, self.points.shape[-1])
        pairs = np.stack([self.values, self.errors], axis=-1).reshape(-1, len(self.names), 2)
        rows = [
            [f"{x:.6g}" for x in point] + [t for v, e in row for t in (f"{v:.5e}", f"{e:.1e}")]
            for point, row in zip(points[:most_rows], pairs, strict=False)
        ]
        title = self._title()
        if len(rows) < len(points):
            title += f" (the first {len(rows)} of {len(points):,} points)"
        heads = [*"xyz"[: points.shape[1]], *(h for name in self.names for h in (name, "error"))]
        return Table(title, heads, rows, self.provenance.lines(), keys=points.shape[1])

    def to_dict(self) -> dict[str, list[Any]]:
        """The numbers as a table, in the form that `pandas.DataFrame` takes.

        Returns
        -------
        dict of list
            A list for each coordinate, each density and its error, with an entry for each point.
        """
        points = self.points.reshape(-1, self.points.shape[-1])
        columns = dict(zip("xyz", points.T.tolist(), strict=False))
        for name, density in zip(self.names, self.split(), strict=True):
            columns[name] = density.values.ravel().tolist()
            columns[f"error of {name}"] = density.errors.ravel().tolist()
        return columns

    def split(self) -> list[Density]:
        """Part a result of several shapes into single densities.

        Returns
        -------
        list of Density
            One for each of `names`.
        """
        layout = (*self.points.shape[:-1], len(self.names))
        values, errors = self.values.reshape(layout), self.errors.reshape(layout)
        parts = []
        for n, name in enumerate(self.names):
            part = replace(self, values=values[..., n], errors=errors[..., n])
            parts.append(replace(part, names=(name,), powers=self.powers[n : n + 1]))
        return parts

    def on_grid(self) -> tuple[Grid, Reals]:
        """The grid, and the values in its layout.

        Returns
        -------
        grid : Grid
            The points.
        values : ndarray
            The density, indexed [x, y, z].

        Raises
        ------
        ValueError
            Unless this is a single density on a grid.
        """
        if self.grid is None or len(self.names) != 1:
            raise ValueError(
                "this needs one density on a grid: pass one shape, or take one of .split(), with "
                "pyshapes.grid(...) as the points"
            )
        return self.grid, self.values.reshape(self.points.shape[:-1])

    def save(self, path: PathLike) -> None:
        """Write the density to a file, atomically.

        Parameters
        ----------
        path : path
            From ".npz", `load_result` gets back every bit. With ".csv" the file is `to_dict()`, and
            with ".tex" `to_latex()`; those have a row for each point, and are not read back.

        Raises
        ------
        ValueError
            If the name has another ending.
        """
        suffix = results.check_destination(path, "density")
        if suffix == ".tex":
            results.store_latex(path, self)
            return
        if suffix == ".csv":
            columns = self.to_dict()
            columns["length_unit"] = [self.length_unit] * len(columns["x"])
            results.store_csv(path, "density", self.provenance, columns)
            return
        fields = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        fields["grid"] = self.grid and self.grid.axes
        fields["grid_unit"] = self.grid and self.grid.unit
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        results.store(path, "density", self.provenance, fields, arrays)

    def save_cube(self, path: PathLike, atoms: Sequence[Atom] | None = None) -> None:
        """Write a Gaussian cube file in bohr, atomically, for molecular viewers.

        Parameters
        ----------
        path : path
            The file.
        atoms : sequence of (int, float, float, float), optional
            The atomic number and the position of each atom. By default they are the source's own.

        Raises
        ------
        ValueError
            Unless this is a single density on a grid with three axes.
        """
        nuclei = self.atoms if atoms is None else atoms
        write_cube(path, *self.on_grid(), self.names[0], nuclei, among_notes(self.provenance.notes))

    def _title(self) -> str:
        title = f"Density, {origin_in_words(self.samples)}"
        return f"{title}, with lengths in {self.length_unit}" if self.length_unit else title

    def _published(self) -> list[Table]:
        return [self.table(None)]

    def _repr_html_(self) -> str:
        """A picture of each density on a grid; or else the table."""
        if self.grid is None or not can_be_drawn(self.grid):
            return super()._repr_html_()
        parts = self.split()
        pictures = [picture_as_html("density_slice", part) for part in parts[:_MOST_PICTURES]]
        notes = self.provenance.lines()
        if len(parts) > _MOST_PICTURES:
            notes.insert(0, f"These are {_MOST_PICTURES} of {len(parts)}; split() gives each.")
        size = " × ".join(map(str, self.points.shape[:-1]))
        title = notes_as_html([f"{self._title()}, on {size} points"])
        return title + "".join(pictures) + notes_as_html(notes)


def origin_in_words(samples: int) -> str:
    """For the title of a table."""
    return f"from {samples:,} samples a point" if samples else "without sampling"


def density_from_fields(fields: Mapping[str, Any]) -> Density:
    """What `Density.save` stored."""
    stated = {name: fields[name] for name in (*_ARRAYS, *_PLAIN_FIELDS, "provenance")}
    stated |= {name: tuple(fields[name]) for name in ("names", "powers")}
    stated["atoms"] = tuple(map(tuple, fields["atoms"]))
    unit = fields.get("grid_unit", "bohr")
    return Density(
        **stated, grid=fields["grid"] and Grid(tuple(map(np.array, fields["grid"])), unit)
    )
