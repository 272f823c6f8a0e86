"""The one error that users are meant to read."""


class InputError(ValueError):
    """A mistake in what the user gave.

    Args:
        message: It names the cause, the place and the remedy.

    Example:
        >>> try:
        ...     esl.read_measurements("example", treatment_h=-1)
        ... except esl.InputError as error:
        ...     print("refused")
        refused
    """
