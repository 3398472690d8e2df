"""The one exception that means "your input is at fault"."""


class InputError(ValueError):
    """Bad input or settings. The message is one line that names the place, the cause and, if known, the cure."""
