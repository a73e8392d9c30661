"""Number the passes of a session of format 1 or 2, which did not store its replay's seeks."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from msgspec.structs import replace

from eegwatch.session.stored import SampleRun
from processor.messages import Event
from streamer.annotations import CONTROLS, Moment


def numbered_runs(runs: Iterable[SampleRun], sfreq: float) -> Iterator[SampleRun]:
    """Begin a pass wherever the samples' time goes back."""
    seeks, end_s = 0, 0.0
    for run in runs:
        seeks += run.t_start < end_s - 0.5 / sfreq
        end_s = run.t_stop(sfreq)
        yield replace(run, seeks=seeks)


def numbered_events(events: Iterable[Event]) -> Iterator[Event]:
    """Begin a pass at each seek that went back. Controls stay in the order in which they were obeyed."""
    seeks, last = 0, Moment(0, 0.0)
    for event in events:
        seeks += event.moved_to is not None and event.moved_to < event.t
        if event.kind in CONTROLS:
            last = max(last, Moment(seeks, event.t))
            event = replace(event, t=last.t)
        yield replace(event, seeks=seeks)


class PassFinder:
    """Finds the pass of each window of a table, when it is called with their ends in order."""

    def __init__(self, runs: Sequence[SampleRun], sfreq: float, window_s: float) -> None:
        passes = (list(own) for _, own in groupby(runs, lambda run: run.seeks))
        self._ends_s = [
            (own[0].t_start + window_s - 0.1, own[-1].t_stop(sfreq) + 1 / sfreq) for own in passes
        ]
        self._seeks, self._last_s = 0, 0.0

    def __call__(self, t_end: float) -> int:
        later = range(self._seeks + (t_end <= self._last_s), len(self._ends_s))
        fitting = (seeks for seeks in later if self._ends_s[seeks][0] <= t_end <= self._ends_s[seeks][1])
        self._seeks, self._last_s = next(fitting, self._seeks), t_end
        return self._seeks
