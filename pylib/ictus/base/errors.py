"""The one error that users see without a traceback."""


class IctusError(Exception):
    """A fault in the user's input. The message names the file, the cause and the cure."""
