"""The ways to a matrix. Each is a file with `plan(question, budget)`, and a line here.

Sampling has three helpers: `scores` is its measure, `bridges` relates the norms of two states, and
`checks` examines the operator.
"""

from pyshapes.matrices.methods import closed_form, sampling
from pyshapes.policy import Method

METHODS = (
    Method("exact", closed_form.plan),
    Method("sample", sampling.plan),
)
