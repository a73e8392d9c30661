"""What an export of a session says about it: when it began, and its annotations."""

from datetime import datetime, timedelta
from pathlib import Path

from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.edf import write_edf
from eegwatch.session.subjects import SessionPart, SessionSubject
from streamer.source import Marker


def export_signal(part: SessionPart, path: Path, code: str = "") -> list[str]:
    """Write samples and events as EDF+ or BDF+, and return a sentence on each thing that had to change."""
    signal = ContinuousSignal(part)
    return write_edf(path, signal, annotations(part, signal), started(part), code)


def started(part: SessionPart) -> datetime:
    """Return the local time of the part's first sample, as if the source had come at its own pace."""
    first_s = min(run.t_start for run in part.session.runs)
    return datetime.fromisoformat(part.session.header.started) + timedelta(0, part.runs[0].t_start - first_s)


def annotations(part: SessionPart, signal: ContinuousSignal) -> list[Marker]:
    """Return the events and untrusted stretches, in seconds from the signal's first sample."""
    sfreq, length_s = part.info.sfreq, signal.n_samples / part.info.sfreq
    found = [
        Marker(
            each.onset_s,
            _one_line(each.text if each.kind == "marker" else f"{each.kind} {each.text}"),
            each.duration_s,
        )
        for each in part.annotations.log
        if each.kind != "gap"
    ]
    spoilt = [
        (run.t_start, run.t_stop(sfreq), _one_line(f"BAD_{run.problem}")) for run in part.runs if run.problem
    ]
    if isinstance(part, SessionSubject):
        spoilt += [(s.from_s, s.to_s, "BAD_paused") for s in part.annotations.counted() if s.state.paused]
    found += [Marker(from_s, text, to_s - from_s) for from_s, to_s, text in spoilt]
    # Readers drop an annotation that lies outside the samples.
    inside = []
    for marker in found:
        onset_s = min(max(marker.onset_s - signal.start_s, 0.0), length_s - 1 / sfreq)
        stop_s = min(marker.onset_s + marker.duration_s - signal.start_s, length_s)
        inside.append(Marker(onset_s, marker.text, max(stop_s - onset_s, 0.0)))
    return inside


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split()) or "marker"
