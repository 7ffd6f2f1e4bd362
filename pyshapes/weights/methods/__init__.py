"""The ways to the weights. Each is a file with `plan(problem, budget)`, and a line here."""

from pyshapes.policy import Method
from pyshapes.weights.methods import (
    closed_form,
    contraction,
    control_variate,
    direct,
    reduced_contraction,
    sampling,
)

METHODS = (
    Method("exact", closed_form.plan),
    Method("exact", contraction.plan),
    Method("assisted", control_variate.plan),
    Method("sample", sampling.plan),
)
REDUCED_METHODS = (
    Method("exact", closed_form.plan),
    Method("exact", reduced_contraction.plan),
    Method("direct", direct.plan),
    Method("sample", sampling.plan),
)
