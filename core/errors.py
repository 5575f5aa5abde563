"""The failures that a user can cause. Their messages are shown as they are, with no traceback."""


class SalignError(Exception):
    """Any expected failure."""


class DataError(SalignError):
    """A file is missing, malformed or damaged, or cannot be written. Exit status 1."""


class UsageError(SalignError, ValueError):
    """An option, or a combination of options, is impossible. Exit status 2."""


class SalignWarning(UserWarning):
    """Something the user should know, which does not stop the run."""
