"""Publish verdicts and features as LSL streams, for LabRecorder, neurofeedback or a stimulus program."""

import math
import socket
from collections.abc import Mapping, Sequence
from typing import get_args

import pylsl

from classifier.messages import DISCLAIMER, ModelSummary, State, Verdict
from classifier.service.source_id import claim, stable_id
from processor.features.names import family_of
from processor.features.wording import unit_in
from processor.inlet.clock import SourceClock
from processor.messages import Feedback, MonitoringSpec, MontageFeatures, Source, Stamp
from processor.monitoring.selection import MEAN, FeatureSelection, columns
from processor.spec import Spec
from streamer.lsl.confinement import confine

UNITS = dict.fromkeys(("p", "accumulated_p", "interval_low", "interval_high"), "probability")
UNITS["state"] = "index"
STATES: tuple[State, ...] = get_args(State)
"""The ``state`` channel holds an index into this."""


class WindowOutlet:
    """An LSL stream with a sample per window: the channels that ``units`` names, and then ``t_end``.

    Its source id is the same after a restart. Where two rooms on one machine would get the same id, as with
    one file played twice, the later one adds ``-2``, and a third ``-3``.
    """

    def __init__(
        self,
        source: Source,
        spec: Spec | Feedback,
        clock: SourceClock,
        *,
        name: str,
        kind: str,
        prefix: str,
        units: Mapping[str, str],
        notes: Mapping[str, str],
    ) -> None:
        self._clock, self._host, units = clock, socket.gethostname(), {**units, "t_end": "seconds"}
        notes = {**notes, "window_s": str(spec.window_s), "hop_s": str(spec.hop_s)}
        notes["simulated"] = str(source.info.simulated).lower()
        source_id, self._claim = claim(stable_id(prefix, source, (units, notes)))
        info = pylsl.StreamInfo(name, kind, len(units), 0, "double64", source_id)
        channels = info.desc().append_child("channels")
        for label, unit in units.items():
            channel = channels.append_child("channel")
            for key, text in ("label", label), ("unit", unit), ("type", "Misc"):
                channel.append_child_value(key, text)
        for key, text in notes.items():
            info.desc().append_child_value(key, text)
        self._outlet = pylsl.StreamOutlet(info)
        confine(f"The stream {name}", [self._outlet.get_info().as_xml()])

    def close(self) -> None:
        """End the stream, and leave its source id to the next."""
        del self._outlet
        if self._claim:
            self._claim.close()

    def _push(self, values: Sequence[float], t_end: float, stamp: Stamp | None) -> None:
        self._outlet.push_sample([*values, t_end], self._on_this_clock(stamp))

    def _on_this_clock(self, stamp: Stamp | None) -> float:
        """Return a stamp on this host's LSL clock, which readers correct by. The source's may differ."""
        now = float(pylsl.local_clock())
        if stamp is None:
            return now
        if stamp.host == self._host and stamp.ahead_s is not None:
            return stamp.source - stamp.ahead_s
        there = self._clock.now()
        return now if there is None else stamp.source - (there - now)


class VerdictOutlet(WindowOutlet):
    """The LSL stream of each window's probability and the decision so far. A missing value is NaN.

    A model of conditions adds ``now``: 0 for its negative class, and 1 for its positive one.
    """

    def __init__(self, source: Source, clock: SourceClock, model: ModelSummary, vouched: bool) -> None:
        states = " ".join(state for state in STATES if model.follows or state != "following")
        notes = {"positive_class": model.classes[1], "states": states, "notice": DISCLAIMER}
        self._classes = model.classes if model.follows else ()
        notes |= {"negative_class": model.classes[0]} if model.follows else {}
        units = UNITS | ({"now": "index"} if model.follows else {})
        notes |= {"vouched": str(vouched).lower(), "model_sha256": model.sha256}
        name, kind = f"eegwatch {source.info.name}", "Probability"
        super().__init__(
            source, source.spec, clock, name=name, kind=kind, prefix="verdicts", units=units, notes=notes
        )

    def push(self, verdict: Verdict, stamp: Stamp | None) -> None:
        decision = verdict.decision
        values = verdict.p, decision.p, *(decision.interval or (None, None))
        sample = [math.nan if value is None else value for value in values]
        now = [self._classes.index(verdict.now) if verdict.now else math.nan] if self._classes else []
        self._push([*sample, STATES.index(decision.state), *now], verdict.t_end, stamp)


class TaughtOutlet(WindowOutlet):
    """The LSL stream of each window's ``taught_p``, or NaN where it has none."""

    def __init__(self, source: Source, clock: SourceClock) -> None:
        notes = {"negative_class": source.teach[0], "positive_class": source.teach[1], "notice": DISCLAIMER}
        name, units = f"eegwatch {source.info.name} taught", {"taught_p": "probability"}
        spec, kind = source.spec, "Probability"
        super().__init__(source, spec, clock, name=name, kind=kind, prefix="taught", units=units, notes=notes)

    def push(self, verdict: Verdict, stamp: Stamp | None) -> None:
        self._push([math.nan if verdict.taught_p is None else verdict.taught_p], verdict.t_end, stamp)


class FeatureOutlet(WindowOutlet):
    """The LSL stream of the chosen features. They are all NaN for an unusable window."""

    def __init__(
        self, source: Source, clock: SourceClock, monitoring: MonitoringSpec, patterns: Sequence[str]
    ) -> None:
        self._select = FeatureSelection(patterns, monitoring.feature_names)
        units = {label: _unit(label, monitoring) for label in self._select.labels}
        name, spec = f"eegwatch {source.info.name} features", monitoring.spec
        super().__init__(
            source, spec, clock, name=name, kind="Features", prefix="features", units=units, notes={}
        )

    def push(self, features: MontageFeatures) -> None:
        values = self._select(features.values) if features.usable else [math.nan] * len(self._select.labels)
        self._push(values, features.t_end, features.stamp)


def _unit(label: str, monitoring: MonitoringSpec) -> str:
    """Return a channel's unit, spelt out as in XDF. One empty unit would make mne-lsl drop them all."""
    names = monitoring.feature_names
    averaged = [names[place] for place in columns(label, names)] if label.startswith(MEAN) else [label]
    spec = monitoring.spec
    unit, *others = {
        "unknown" if family_of(name) in spec.functions else unit_in(spec.families, name) for name in averaged
    }
    unit = {"": "unitless", "s": "seconds", "per s": "1/seconds"}.get(unit, unit)
    return "mixed" if others else unit.replace("µV", "microvolts").replace("²", "^2")
