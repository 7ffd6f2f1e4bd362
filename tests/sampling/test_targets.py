"""The loop that extends a run, on a made-up run whose error is known."""

import math

import pytest

from pyshapes.sampling.statistics.targets import Growth, run_to_target


class Run:
    """Its error is 1/√samples."""

    def __init__(self, hopeless=math.inf):
        self.samples, self.goals, self.hopeless = 0, [], hopeless

    def extend_to(self, goal):
        self.samples = goal
        self.goals.append(goal)

    def excess(self, target):
        return self.samples**-0.5 / target

    def is_worth_extending(self, needed):
        return needed < self.hopeless


@pytest.mark.parametrize(
    ("most", "target", "growth", "goals"),
    [
        (math.inf, None, Growth(2), [16]),
        (math.inf, 1 / 4, Growth(2), [16]),
        (math.inf, 1 / 32, Growth(1.25), [16, 1280]),
        (500, 1 / 32, Growth(1.25), [16, 500]),
        (math.inf, 1 / 32, Growth(1, most=4), [16, 64, 256, 1024]),
        (math.inf, 1 / 5, Growth(1, least=3), [16, 48]),
        (500, 1e-300, Growth(1), [16, 500]),
    ],
)
def test_the_goals(most, target, growth, goals):
    run = Run()
    run_to_target(run, 16, most, target, growth)
    assert run.goals == goals


def test_a_run_may_give_up():
    run = Run(hopeless=1000)
    run_to_target(run, 16, math.inf, 1 / 32, Growth(1))
    assert run.goals == [16]
