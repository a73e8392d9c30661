"""A session's results under its table of marks. What was computed live knew nothing of those."""

from collections.abc import Iterator

from msgspec.structs import replace

from classifier.messages import Opening, Verdict
from classifier.model.file import load_model
from eegwatch.session.reader import Session
from processor.messages import Event, Frame, MontageFeatures
from streamer.annotations import CONTROLS
from streamer.errors import InputError


def current_opening(session: Session) -> Opening:
    """Return the session's opening, with the channels that have been marked as bad since."""
    opening = session.header.opening
    info = replace(opening.source.info, bads=session.info.bads)
    return replace(opening, source=replace(opening.source, info=info))


def current_frames(session: Session) -> Iterator[Frame]:
    """Yield the model's frames: those recorded, unless marks have since taken signal out."""
    if not session.is_outdated:
        return session.frames()
    from classifier.cohort.cache import cached_frames

    source = session.header.opening.source
    return cached_frames(
        source.spec, _as_analysed(session), interpolate=bool(source.interpolated), checked=True
    )


def current_features(session: Session) -> Iterator[MontageFeatures]:
    """Yield the features on the source's own montage, computed again if marks have taken signal out."""
    monitoring = session.header.opening.source.monitoring
    if not (session.is_outdated and monitoring and monitoring.feature_names):
        return session.features()
    from processor.engine import Engine
    from processor.offline import frames_from

    signal = _as_analysed(session)
    engine = Engine(monitoring, signal.info, signal.annotations)
    if engine.extractor.names != monitoring.feature_names:
        cause = " ".join(engine.extractor.failures) or "Its families no longer give the same features."
        raise InputError(f"{session.folder} has new marks, and its features cannot be recomputed. {cause}")
    return (MontageFeatures.of(frame, engine.extractor.maps) for frame in frames_from(engine, signal))


def current_results(session: Session) -> tuple[list[Event], Iterator[Verdict]]:
    """Return the events and the verdicts, computed again if marks have taken signal out."""
    if not session.is_outdated:
        return [*session.events, *session.table_events], session.verdicts()
    from eegwatch.offline.prediction import judge_recording

    model = load_model(session.model_file) if session.model_file else None
    found = list(
        judge_recording(
            current_opening(session), model, session.header.error_rate, _as_analysed(session), cached=True
        )
    )
    controls = (each for each in found if isinstance(each, Event) and each.kind in CONTROLS)
    events = sorted([*events_to_keep(session), *controls], key=lambda event: event.annotation.moment)
    return events, (each for each in found if isinstance(each, Verdict))


def events_to_keep(session: Session) -> list[Event]:
    """Return the events that stay when a session is judged again: all but drift and the controls."""
    kept = (event for event in session.events if event.kind != "drift" and event.kind not in CONTROLS)
    return [*kept, *session.table_events]


def _as_analysed(session: Session) -> Session:
    """Open a session without the samples that the live analysis skipped, which an export includes."""
    return Session(session.folder)
