"""The order in which a classifier's events and verdicts happened, restored from its state."""

import math
from collections import deque
from collections.abc import Iterator

from classifier.messages import DecisionUpdate, FromClassifier, History, Verdict
from processor.messages import Event, Status


class EventOrder:
    """Puts each event of a classifier's state back before the first window that was judged after it.

    The state has all events first. Read so, a change of subject would cut off the previous one's windows.
    """

    def __init__(self) -> None:
        self._held: deque[Event] = deque()

    def take(self, message: FromClassifier) -> Iterator[FromClassifier]:
        """Yield the messages that are now due. Of a ``History``, only its events are passed on."""
        if isinstance(message, History):
            self._held.extend(message.events)
            return
        if isinstance(message, Verdict | Event | DecisionUpdate | Status):
            reached = message.index if isinstance(message, Verdict) else math.inf
            while self._held and self._held[0].window <= reached:
                yield self._held.popleft()
        yield message
