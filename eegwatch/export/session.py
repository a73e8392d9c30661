"""Write a session, or a part of one, as a single signal file."""

from datetime import datetime, timedelta
from pathlib import Path

from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.edf import write_edf
from eegwatch.export.events import placed_events
from eegwatch.export.labels import unused_notes
from eegwatch.export.streams import kept_streams
from eegwatch.session.stamps import SessionStamps
from eegwatch.session.subjects import SessionPart


def export_signal(part: SessionPart, path: Path, code: str = "") -> list[str]:
    """Write samples and events as EDF+ or BDF+, and return a sentence on each thing that had to change."""
    signal = ContinuousSignal(part)
    markers, notes = placed_events(part, signal)
    notes = [*write_edf(path, signal, markers, start_time(part), code), *notes, *unused_notes(part.info)]
    kept = kept_streams(part.session, SessionStamps(part.session))
    lost = (each.stream.name for each in kept if len(each.stream.stamps) and not each.is_followed)
    return notes + [
        f"The stream {name} is left out, since {path.suffix[1:].upper()} holds only one stream. "
        "An export to .xdf has it."
        for name in dict.fromkeys(lost)
    ]


def start_time(part: SessionPart) -> datetime:
    """Return the local time of the part's first sample, as if the source had come at its own pace."""
    first_s = min(run.t_start for run in part.session.runs)
    return datetime.fromisoformat(part.session.header.started) + timedelta(0, part.runs[0].t_start - first_s)
