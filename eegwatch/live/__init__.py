"""Run the stages as separate processes, and watch over them."""


class StageError(RuntimeError):
    """A stage died so often that the supervisor gave up."""
