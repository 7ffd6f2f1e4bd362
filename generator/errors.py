"""The one error the command line reports without a traceback."""


class BuildError(Exception):
    """The build cannot go on; the message says why and what to do."""
