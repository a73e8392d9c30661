"""The entry point of ``run``'s dashboard, which reviews a replay's file for the moments not yet played."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from eegwatch.live import stage, stage_messages

if TYPE_CHECKING:
    from dashboard.server.link import RoomLink
    from dashboard.state.past import Past


def show(pipe: stage.Pipe) -> None:
    from dashboard.server.service import serve

    order = pipe.read(stage_messages.StartDashboard)
    serve(
        order.classifiers,
        host=order.host,
        port=order.port,
        token=order.token,
        lan=order.lan,
        open_pasts=[partial(_open_past, file) for file in order.files],
        open_reviews=[partial(_open_review, file, order.review) if file else None for file in order.files],
        on_control=lambda room, control: pipe.answer(stage_messages.OperatorControl(room, control)),
        on_ready=lambda url: pipe.answer(stage_messages.Ready(url)),
    )


def _open_past(file: stage_messages.File | None, folder: Path, analysis: str) -> "Past":
    from eegwatch.live.player_source import open_player_source
    from eegwatch.offline.stored_past import live_past

    return live_past(folder, analysis, open_player_source(file) if file else None)


def _open_review(file: stage_messages.File, settings: stage_messages.ReviewSettings) -> "RoomLink":
    from eegwatch.review.link import ReviewLink

    return ReviewLink(file, settings)


if __name__ == "__main__":
    stage.Pipe().carry_out(show)
