"""The matrix of states that know it in closed form: those of one trap, or Gaussian expansions."""

from typing import cast

import numpy as np

from pyshapes.matrices.elements import Answer, Elements
from pyshapes.matrices.question import Question
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.wavefunctions.protocols import HasClosedFormWeights


def plan(question: Question, budget: Budget) -> Offer[Answer]:
    """Its error is rounding, whatever the budget."""
    bra, name = question.closed_form, question.operator.name
    if bra is None or name is None:
        return Refusal(
            "a matrix is exact only for a named operator and the states' own potential, between "
            "Gaussian expansions, or between states of a trap along its axes, in bases of the same "
            "frequencies"
        )
    ket = cast(HasClosedFormWeights, question.ket.state)

    def run() -> Answer:
        of_bra = bra.weights()
        of_ket = of_bra if question.has_one_state else ket.weights()
        weights, errors = np.array([of_bra, of_ket]).swapaxes(0, 1)
        values, bound = bra.elements(name, ket, question.bra.options.progress)
        return Answer(Elements.exact(values, weights, question.rules.allowed, bound, errors.max()))

    return Plan("closed form", run, 0)
