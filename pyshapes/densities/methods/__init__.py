"""The ways to a density. Each is a file with `plan(question, budget)`, and a line here."""

from pyshapes.densities.methods import at_points, closed_form, of_orbitals, on_grid, sampled_rho
from pyshapes.policy import Method

RHO_METHODS = (
    Method("exact", of_orbitals.plan),
    Method("exact", closed_form.plan_rho),
    Method("sample", sampled_rho.plan),
)
SHAPE_METHODS = (
    Method("exact", closed_form.plan_shapes),
    Method("sample", on_grid.plan),
    Method("sample", at_points.plan),
)
