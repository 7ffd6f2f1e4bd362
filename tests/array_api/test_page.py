"""The code in docs/how-to/array-libraries.md that needs an optional library runs as printed."""

import re
from functools import partial

import numpy as np
import pytest
from array_libraries import optional
from support import ROOT, assert_agrees

import pyshapes

PAGE = (ROOT / "docs" / "how-to" / "array-libraries.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```py\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


@pytest.mark.long
@pytest.mark.parametrize("name", ["jax", "jax.numpy", "torch", "pyqmc"])
def test_block(name, request, capsys):
    library = optional(name)
    if name == "jax":
        for option in ("jax_enable_x64", "jax_disable_most_optimizations"):
            request.addfinalizer(
                partial(library.config.update, option, library.config.values[option])
            )
        library.config.update("jax_disable_most_optimizations", True)
    np.random.seed(0)
    module = "pyqmc.api" if name == "pyqmc" else name
    (code,) = (block for block in BLOCKS if block.split()[1] == module)
    exec(code, names := {})
    if name == "jax.numpy":  # the network's walkers and our own chains must agree
        chains = pyshapes.block_weights(names["psi"], samples=20_000)
        assert_agrees(names["result"], chains.weights, chains.errors)
    assert "assert" in code or "A_xy" in capsys.readouterr().out
