"""The one error that users are meant to read."""


class InputError(ValueError):
    """A mistake in what the user gave. Its message names the cause, the place and the remedy."""
