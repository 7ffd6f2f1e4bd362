"""What the commands print."""

import json
import os
import sys
from argparse import Namespace
from typing import Any

_JSON_VERSION = 1


def report(args: Namespace, text: object, **fields: Any) -> None:
    """The text, or with --json the fields."""
    if args.json:
        text = json.dumps(
            {"version": _JSON_VERSION, **fields}, default=lambda array: array.tolist()
        )
    try:
        print(text, flush=True)
    except BrokenPipeError:
        # A reader such as `head` has had enough, but there may still be files to save.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
