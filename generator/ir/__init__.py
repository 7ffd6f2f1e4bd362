"""A small IR for straight-line arithmetic, with its passes and its one printer."""
