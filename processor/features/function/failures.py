"""What a lab's functions did wrong, with each kind of fault said once."""

from collections.abc import Iterable


class FailureLog:
    """Collects frames' ``failures``, each kind once. Texts that agree up to a colon are one kind.

    >>> log = FailureLog()
    >>> log.new(["f raised KeyError: 1."]), log.new(["f raised KeyError: 2."]), log.windows
    (['f raised KeyError: 1.'], [], 2)
    """

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self.windows = 0
        """How many frames had any."""

    def new(self, failures: Iterable[str]) -> list[str]:
        """Return those of a frame's failures that have not been seen before."""
        known, texts = len(self._first), list(failures)
        self.windows += bool(texts)
        for text in texts:
            self._first.setdefault(text.partition(":")[0], text)
        return list(self._first.values())[known:]

    def warnings(self, source: str) -> list[str]:
        """Return a warning on all the faults in one source, if there were any."""
        lacking = f"Values are missing in {self.windows} of the windows of {source}."
        return [" ".join([lacking, *self._first.values()])] if self._first else []
