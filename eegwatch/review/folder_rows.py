"""What a worker does for a folder: every recording's length first, and then its quality and decision."""

from collections.abc import Callable

from msgspec.structs import replace

from dashboard.server.library import LibraryRow
from eegwatch.lines import tally
from eegwatch.review.source import ReviewSource
from eegwatch.review.worker_messages import FolderRows, ListFolder, WorkerResult
from eegwatch.session.reader import in_order
from eegwatch.session.subjects import subjects
from streamer.errors import InputError


def list_folder(order: ListFolder, send: Callable[[WorkerResult], None]) -> None:
    """Send each recording's rows: first without analysing any, and then with its results."""
    left = list(range(len(order.files)))
    for analyse in (False, True):
        for room in list(left):
            row = LibraryRow(room=room, name=order.names[room])
            try:
                rows = _rows(ReviewSource(order.files[room], order.settings), row, analyse=analyse)
            except InputError as error:
                rows = [replace(row, note=str(error), done=True)]
            send(FolderRows(room, rows))
            if rows[0].done:
                left.remove(room)


def _rows(reviewed: ReviewSource, row: LibraryRow, *, analyse: bool) -> list[LibraryRow]:
    """Return a row for each subject. Without ``analyse``, only a session's own verdicts can complete them."""
    info, opening, session = reviewed.recording.info, reviewed.opening, reviewed.session
    row = replace(
        row,
        simulated=info.simulated,
        in_training_set=opening.in_training_set,
        vouched=opening.vouched,
        note=opening.source.no_model,
    )
    rows = {
        each.turn: replace(row, subject=each.name, start_s=each.runs[0].t_start, duration_s=each.duration_s)
        for each in (subjects(session, paused=True) if session else ())
    } or {0: replace(row, duration_s=(info.n_samples or 0) / info.sfreq)}
    if session and reviewed.has_verdicts:
        tallies = tally(opening, in_order(session.verdicts(), session.events))
    elif analyse:
        tallies = tally(opening, reviewed.judge(reviewed.recording, cached=True))
    else:
        return list(rows.values())
    return [
        replace(
            row,
            usable=own.usable / own.windows if (own := tallies[turn]).windows else None,
            state=(own.decision.state if own.decision else "insufficient") if opening.model else None,
            label=own.decision.label if own.decision else None,
            done=True,
        )
        for turn, row in rows.items()
    ]
