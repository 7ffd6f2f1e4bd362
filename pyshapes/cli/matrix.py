"""`pyshapes matrix`."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyshapes
from pyshapes.cli.flags import (
    ACCURACY,
    OUTPUT,
    PLAN,
    QUANTITY,
    SAMPLE_COUNT,
    SOURCE,
    STATE,
    Flag,
    axes_choice,
    block_list,
    orbital_choice,
    plot_flags,
    under,
)
from pyshapes.cli.options import check_pictures, sampling_options, save_plot, source_of
from pyshapes.cli.output import report
from pyshapes.core.tables import wrapped
from pyshapes.keys import block_numbers
from pyshapes.matrices.api import ket_source, matrix_of
from pyshapes.matrices.operators import is_operator_name
from pyshapes.matrices.question import ask
from pyshapes.matrices.result import BlockMatrix, fields_of
from pyshapes.matrices.table import with_error
from pyshapes.results import check_destination
from pyshapes.wavefunctions.callables.scripts import load_function, script_and_name

_AS_FOR_WEIGHTS = "--cell --start --method --chains --walkers --walker-weights --order"
_OPERATORS = "overlap, kinetic, potential, hamiltonian, a sum such as z or xy, or script.py:name"

SUMMARY = "an operator between the blocks of one wave function or two"
EXAMPLE = "dot.npz xy --root 1 --ket-root 0 --plot couplings.png"
FLAGS = (
    *SOURCE,
    Flag("[name OPERATOR]", str, f"{_OPERATORS} (default: hamiltonian)"),
    *under(
        STATE,
        Flag("--ket SOURCE", str, "another wave function (default: the first source)"),
        Flag("--ket-orbitals WHICH", orbital_choice, "as --orbitals, for the ket"),
        Flag("--ket-root N", int, "as --root, for the ket"),
    ),
    *under(
        QUANTITY,
        Flag("--operator OPERATOR", str, "another way to give the operator"),
        Flag(
            "--potential FUNCTION", str, "script.py:name, for a source that does not know its own"
        ),
        Flag(
            "--within BLOCKS", block_list, "also give the value in the part of these, as in 2,7,9"
        ),
        Flag(
            "--axes AXES",
            axes_choice,
            "principal, or the new x, y and z in one list (default: the source's own)",
        ),
    ),
    SAMPLE_COUNT,
    *under(
        ACCURACY,
        Flag(
            "--target-error ERROR", float, "sample until every element and the total are this sure"
        ),
    ),
    *(flag for flag in PLAN if flag.usage.split()[0] in _AS_FOR_WEIGHTS.split()),
    *plot_flags("a heat map"),
    *under(
        OUTPUT,
        Flag("--normalized", bool, "draw the elements between the normalised parts"),
        Flag("--output -o FILE", Path, "save it as .json or .npz, or its table as .csv or .tex"),
    ),
)


def run(args: Namespace) -> None:
    """Checks the files to be written and the blocks, computes, and then saves, draws and prints."""
    check_pictures(args)
    if args.output:
        check_destination(args.output, "matrix")
    if args.name and args.operator:
        raise ValueError("give the operator once, as in `pyshapes matrix li.ecg kinetic`")
    if args.name and Path(args.name).is_file() and not is_operator_name(args.name):
        raise ValueError(f"a second wave function takes a flag, as in --ket {args.name}")
    if args.normalized and not args.plot:
        raise ValueError("--normalized needs --plot; --json and --output hold those elements too")
    with redirect_stdout(sys.stderr):  # a script may print
        bra = source_of(args)
        options = sampling_options(args, bra)
        ket = ket_source(bra, args.ket, args.ket_orbitals, args.ket_root)
        operator = _from_script(args.name or args.operator or "hamiltonian")
        potential = args.potential and _from_script(args.potential)
        question = ask(bra, operator, ket, potential, options, args.axes)
        within = args.within and block_numbers(question.system, args.within)
        matrix = matrix_of(question)
    if args.output:
        matrix.save(args.output)
    if args.plot:
        save_plot(args, pyshapes.plot.heat_map(matrix, normalized=args.normalized))
    try:
        _report(args, matrix, within)
    except ValueError:  # those blocks are empty, which must not cost the rest
        _report(args, matrix, None)
        raise


def _from_script(text: str) -> Any:
    """The function that "script.py:name" names; any other text stays as it is."""
    in_script = script_and_name(text)
    return load_function(*in_script) if in_script else text


def _report(args: Namespace, matrix: BlockMatrix, within: list[int] | None) -> None:
    text, fields = str(matrix), fields_of(matrix)
    if within:
        value, error = matrix.within(within), matrix.error_within(within)
        line = f"Within blocks {', '.join(map(str, within))}: {with_error(value, error)}"
        text += f"\n{wrapped(line)}"
        fields["within"] = {"blocks": within, "value": value.real, "error": error}
        if isinstance(value, complex):
            fields["within"]["value_imaginary"] = value.imag
    report(args, text, **fields, provenance=asdict(matrix.provenance))
