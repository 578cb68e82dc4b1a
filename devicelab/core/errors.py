"""Errors that the command line shows as one message, with no traceback."""


class DevicelabError(Exception):
    """The work cannot be done. The message names the file, the place and the cure."""


class OperatorNeeded(DevicelabError):
    """The run stopped for a person; the same command resumes it."""


class DevicelabWarning(UserWarning):
    """A doubt that does not stop the work. The command line shows it after "Warning:"."""
