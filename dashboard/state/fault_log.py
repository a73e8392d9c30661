"""The electrodes' faults as entries of the log."""

from msgspec import Struct

from dashboard.state.room import Room
from dashboard.state.wording import PROBLEMS, period
from streamer.montage.spelling import own_names, rename_sites


class FaultEntry(Struct, frozen=True):
    """Electrodes that had one problem from ``t`` until ``t_end``, which is None while it lasts."""

    t: float
    t_end: float | None
    problem: str
    channels: list[str]
    text: str
    name: str = "Electrode fault"


def fault_entries(room: Room) -> list[FaultEntry]:
    """Return the room's faults by time. Those that began and ended together share an entry."""
    last_s = room.annotations.end_s if room.has_ended else None
    channels: dict[tuple[float, float | None, str], list[str]] = {}
    for fault in room.annotations.faults():
        t_end = fault.onset_s + fault.duration_s if fault.duration_s else last_s
        channels.setdefault((fault.onset_s, t_end, fault.text), []).append(fault.channel)
    entries, own = [], own_names(room.opening.source.info.channels if room.opening else ())
    for (t, t_end, problem), names in channels.items():
        text = f"{rename_sites(', '.join(names), own)} {PROBLEMS.get(problem, problem)}, {period(t, t_end)}"
        entries.append(FaultEntry(t, t_end, problem, names, text))
    return entries
