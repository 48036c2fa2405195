"""The two failures that a user can meet. Any other exception is a bug."""


class BadInput(ValueError):
    """Input that cannot be used. The message names the place and the cause; commands exit with 2."""


class Failure(RuntimeError):
    """Work that could not be done: an outage, a damaged log, no valid result. Commands exit with 1."""
