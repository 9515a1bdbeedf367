"""The errors that users meet."""


class InputError(ValueError):
    """A file or a setting cannot be used. The message says where, and the cause."""


class RunError(RuntimeError):
    """A run could not start, or its results could not be stored."""
