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


@pytest.fixture(autouse=True)
def restored_instruction_set():
    """A choice holds for the whole process, and would change how later tests round."""
    before = pyshapes.instruction_set()
    yield
    pyshapes.set_instruction_set(before)


@pytest.fixture(params=pyshapes.instruction_sets())
def instruction_set(request):
    pyshapes.set_instruction_set(request.param)
    return request.param


@pytest.fixture(scope="session")
def lithium():
    from support import LITHIUM

    return pyshapes.load(LITHIUM)
