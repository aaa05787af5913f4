"""The one error that users see."""


class VigilError(Exception):
    """A problem that the user can put right. Its message is one line that names the cause."""
