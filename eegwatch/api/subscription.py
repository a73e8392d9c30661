"""Follow a running classifier from another program."""

import math
import os
import time
from collections.abc import Iterator
from pathlib import Path

from classifier.messages import AFTER_STATE, FromClassifier, Opening, Verdict
from processor.messages import Status
from processor.zeromq.keys import read_keys
from processor.zeromq.link import Subscriber


def subscribe(
    address: str, *, keys: str | os.PathLike[str] | None = None, timeout_s: float | None = 30.0
) -> Iterator[Verdict]:
    """Yield a classifier's verdicts until its source ends, starting with up to 120 from before.

    Args:
        address: The one that ``run`` or ``classify`` prints, such as ``tcp://127.0.0.1:5561``.
        keys: A file from ``eegwatch keys``, for a classifier on another machine.
        timeout_s: Seconds to wait for any message, or None to wait for ever. A classifier sends its status
            twice a second, even with no signal.

    Yields:
        Each window's verdict, in order. A jump in ``index`` shows missed windows.

    Raises:
        TimeoutError: The classifier was silent for ``timeout_s``.

    >>> verdicts = subscribe("tcp://127.0.0.1:5561")  # Nothing connects until the first verdict is asked for.
    >>> probabilities = (verdict.p for verdict in verdicts if verdict.usable)
    """
    topics, pair = ("opening", "verdict", "status"), read_keys(Path(keys)) if keys else None
    link: Subscriber[FromClassifier] = Subscriber(address, FromClassifier, topics, pair, AFTER_STATE)
    with link:
        analysis, next_index, heard = None, 0, time.monotonic()
        while True:
            for message in link.receive(0.2):
                if isinstance(message, Opening) and message.source.analysis != analysis:
                    analysis, next_index = message.source.analysis, 0
                elif isinstance(message, Verdict) and analysis is not None and message.index >= next_index:
                    next_index = message.index + 1
                    yield message
                elif isinstance(message, Status) and analysis is not None and message.state == "ended":
                    return
                heard = time.monotonic()
            if time.monotonic() - heard > (timeout_s or math.inf):
                raise TimeoutError(f"No classifier has answered at {address} for {timeout_s:g} s.")
