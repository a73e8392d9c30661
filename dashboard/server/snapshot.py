"""A room's current state, as /api/state and the WebSocket give it."""

from msgspec import Struct

from classifier.messages import Decision, ModelSummary, Verdict
from dashboard.server.link import Health, RoomLink
from dashboard.state.head_projection import flat_positions
from dashboard.state.marking import MarksState
from dashboard.state.room import SubjectState
from streamer.montage.spelling import own_names
from streamer.source import AuxiliaryChannel


class FeatureSetState(Struct, frozen=True, kw_only=True):
    """The features that the page shows. ``count`` is 0 until their kernels have loaded."""

    count: int
    families: tuple[str, ...]
    pairwise: tuple[str, ...]
    left_out: tuple[str, ...]
    window_s: float
    hop_s: float
    cleaning: str | None
    """The method that removes artifacts before them, as a recipe names it."""


class SourceState(Struct, frozen=True, kw_only=True):
    """A room's source. ``sfreq`` is its own rate, and ``channels`` are the model's, or else all."""

    name: str
    sfreq: float
    speed: float
    simulated: bool
    in_training_set: bool
    vouched: bool
    channels: tuple[str, ...]
    interpolated: tuple[str, ...]
    positions: dict[str, tuple[float, float]]
    window_s: float
    hop_s: float
    delay_s: float
    electrodes: tuple[str, ...]
    """All the source's EEG channels."""
    own_names: dict[str, str]
    """What the source calls those of T3 to T6 that it knows by their newer names."""
    auxiliary: tuple[AuxiliaryChannel, ...]
    bads: tuple[str, ...]
    """Those that the source itself marks as bad."""
    warnings: tuple[str, ...]
    no_model: str | None
    teach: tuple[str, ...]
    features: FeatureSetState
    subject: str
    """The first subject's code."""
    end_s: float | None
    """The time at which a replay will end, or else the length of one lap. None for any other source."""
    endless: bool
    """A replay goes on from lap to lap, with no end."""


class RoomState(Struct, frozen=True, kw_only=True):
    """A room's present state. A new ``history_id`` means that the windows sent so far are out of date."""

    history_id: str
    source: SourceState | None
    model: ModelSummary | None
    health: Health
    decision: Decision | None
    verdict: Verdict | None
    subjects: list[SubjectState]
    """By turn. The last is the present one."""
    verdict_turn: int | None
    """Whose the ``verdict``'s window is."""
    marks: MarksState | None
    """None but in a review."""


def room_state(link: RoomLink) -> RoomState:
    room, source = link.room, None
    if (opening := room.opening) is not None and room.montage is not None:
        monitoring = room.montage.monitoring
        info, spec = opening.source.info, opening.source.spec
        source = SourceState(
            name=info.name,
            sfreq=info.sfreq,
            speed=opening.source.speed,
            simulated=info.simulated,
            in_training_set=opening.in_training_set,
            vouched=opening.vouched,
            channels=spec.channels,
            interpolated=opening.source.interpolated,
            positions=flat_positions(info.ch_names + opening.source.interpolated, info.channels),
            window_s=spec.window_s,
            hop_s=spec.hop_s,
            delay_s=opening.source.delay_s,
            electrodes=info.ch_names,
            own_names=own_names(info.channels),
            auxiliary=info.auxiliary,
            bads=info.bads,
            warnings=info.warnings,
            no_model=opening.source.no_model,
            teach=opening.source.teach,
            subject=opening.subject,
            end_s=(replay.end_s or replay.length_s) if (replay := opening.source.replay) else None,
            endless=bool(replay and replay.loop and replay.end_s is None),
            features=FeatureSetState(
                count=len(monitoring.feature_names),
                families=tuple(family.name for family in monitoring.spec.families),
                pairwise=monitoring.pairwise,
                left_out=monitoring.left_out,
                window_s=monitoring.spec.window_s,
                hop_s=monitoring.spec.hop_s,
                cleaning=cleaner.method if (cleaner := monitoring.spec.preprocessing.artifacts) else None,
            ),
        )
    return RoomState(
        history_id=room.history_id,
        source=source,
        model=opening.model if opening else None,
        health=link.health(),
        decision=room.decision,
        verdict=(verdict := room.verdict),
        subjects=room.subjects(),
        verdict_turn=room.timeline.place(verdict.index, verdict.seeks, verdict.t_end)[0] if verdict else None,
        marks=link.marking.state if link.marking else None,
    )
