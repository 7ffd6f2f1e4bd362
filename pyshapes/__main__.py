"""`python -m pyshapes` is the command line."""

import sys

from pyshapes.cli import main

if __name__ == "__main__":
    sys.exit(main())
