import os

# The tests run in parallel already.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np  # noqa: E402
import pytest  # noqa: E402

import pyshapes  # noqa: E402

pytest.register_assert_rewrite("support")


@pytest.fixture
def random():
    return np.random.default_rng(2026)


@pytest.fixture(params=pyshapes.instruction_sets())
def instruction_set(request):
    before = pyshapes.instruction_set()
    pyshapes.set_instruction_set(request.param)
    yield request.param
    pyshapes.set_instruction_set(before)


@pytest.fixture(scope="session")
def lithium():
    from support import LITHIUM

    return pyshapes.load(LITHIUM)
