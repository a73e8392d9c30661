"""Publish verdicts and features as LSL streams, for LabRecorder, neurofeedback or a stimulus program."""

import math
from collections.abc import Sequence
from typing import Any, get_args

import pylsl

from classifier.messages import DISCLAIMER, ModelSummary, State, Verdict
from processor.messages import MontageFeatures, Source
from processor.monitoring.selection import FeatureSelection
from streamer.lsl.confinement import confine

CHANNELS = ("p", "accumulated_p", "interval_low", "interval_high", "state", "t_end")
STATES: tuple[State, ...] = get_args(State)
"""The ``state`` channel holds an index into this."""


class VerdictOutlet:
    """An irregular stream with a sample per window. A value that does not exist is NaN."""

    def __init__(self, source: Source, model: ModelSummary, vouched: bool) -> None:
        notes = {"positive_class": model.classes[1], "states": " ".join(STATES), "notice": DISCLAIMER}
        notes["vouched"], name = str(vouched).lower(), f"eegwatch {source.info.name}"
        self._outlet = _open(source, name, "Probability", f"verdicts-{source.analysis}", CHANNELS, notes)

    def push(self, verdict: Verdict) -> None:
        decision = verdict.decision
        values = verdict.p, decision.p, *(decision.interval or (None, None))
        sample = [math.nan if value is None else value for value in values]
        self._outlet.push_sample([*sample, STATES.index(decision.state), verdict.t_end])


class FeatureOutlet:
    """The chosen features and ``t_end``, a sample per window. They are all NaN for an unusable one."""

    def __init__(self, source: Source, patterns: Sequence[str], names: Sequence[str]) -> None:
        self._select = FeatureSelection(patterns, names)
        name, labels = f"eegwatch {source.info.name} features", (*self._select.labels, "t_end")
        self._outlet = _open(source, name, "Features", f"features-{source.analysis}", labels, {})

    def push(self, features: MontageFeatures) -> None:
        values = self._select(features.values) if features.usable else [math.nan] * len(self._select.labels)
        self._outlet.push_sample([*values, features.t_end])


def _open(
    source: Source, name: str, kind: str, source_id: str, labels: Sequence[str], notes: dict[str, str]
) -> Any:
    info = pylsl.StreamInfo(name, kind, len(labels), 0, "double64", source_id)
    channels = info.desc().append_child("channels")
    for label in labels:
        channels.append_child("channel").append_child_value("label", label)
    for key, text in (notes | {"simulated": str(source.info.simulated).lower()}).items():
        info.desc().append_child_value(key, text)
    outlet = pylsl.StreamOutlet(info)
    confine(f"The stream {name}", [outlet.get_info().as_xml()])
    return outlet
