"""Write the features that a session recorded as a table."""

from collections.abc import Sequence
from pathlib import Path

from eegwatch.offline.extraction import window_rows
from eegwatch.offline.marked_session import current_features, current_frames
from eegwatch.offline.tables.feature_rows import write_features
from eegwatch.session.subjects import SessionSubject, has_names
from processor.messages import Frame, MontageFeatures
from streamer.errors import InputError


def export_features(chosen: Sequence[SessionSubject], path: Path, *, whole_session: bool) -> None:
    """Write a row per window: the model's features or, with no model, the source's own.

    A session with codes or with several subjects gains the column ``subject``, which is empty for a window
    that is nobody's.
    """
    session, names = chosen[0].session, {subject.turn: subject.name for subject in chosen}
    source = session.header.opening.source
    own = None if session.header.opening.model else source.monitoring

    def subject_of(window: Frame | MontageFeatures) -> str | None:
        return names.get(turn) if (turn := session.turn_of(window)) is not None else None

    windows = current_features(session) if own else current_frames(session)
    kept = (window for window in windows if whole_session or subject_of(window))
    named = subject_of if has_names(chosen) or not whole_session else None
    if not write_features(path, window_rows(session.info, kept, (own or source).feature_names, named)):
        whose = "The session" if whole_session else f"Subject {chosen[0].name}"
        raise InputError(
            f"{whose} has no whole window, so there are no features. End --out with .edf to get the signal."
        )
