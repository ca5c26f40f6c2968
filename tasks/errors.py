"""The error that users see as a message, never as a traceback."""


class FeedermarketError(Exception):
    """A refusal whose text names the file, the place, the cause and, where there is one, the fix."""
