"""The entry point of a review's worker. Like a stage, it exits as soon as its standard input closes."""

import os
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

import msgspec
import psutil

from eegwatch.live.stage import Pipe
from eegwatch.live.stage_messages import Packed, Refused
from eegwatch.review.worker_messages import Analyse, Finding, ListFolder
from streamer.errors import InputError
from streamer.native.loading import explained_load_failures


def main() -> None:
    pipe, sending = Pipe(), threading.Lock()
    jobs: Any = Analyse | ListFolder
    job = pipe.read(jobs)
    # The page and its server come first, and a recording on show goes before the folder's list.
    if sys.platform == "win32":
        lowest = isinstance(job, ListFolder)
        psutil.Process().nice(psutil.IDLE_PRIORITY_CLASS if lowest else psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(15 if isinstance(job, ListFolder) else 5)

    def send(finding: Finding) -> None:
        with sending:
            pipe.answer(Packed(msgspec.msgpack.encode(finding)))

    def wanted(wait: bool) -> int | None:
        number = pipe.read(int) if wait else None
        while pipe.has_more:
            number = pipe.read(int)
        return number

    def guarded(work: Callable[[], None]) -> None:
        try:
            with explained_load_failures():
                work()
        except InputError as error:
            with sending:
                pipe.answer(Refused(str(error)))
            os._exit(2)
        except Exception:
            # On a thread, it would otherwise leave the page waiting for ever.
            traceback.print_exc()
            os._exit(1)

    guarded(lambda: _carry_out(job, send, wanted, guarded))


def _carry_out(
    job: Analyse | ListFolder,
    send: Callable[[Finding], None],
    wanted: Callable[[bool], int | None],
    guarded: Callable[[Callable[[], None]], None],
) -> None:
    if isinstance(job, ListFolder):
        from eegwatch.review.survey import survey

        survey(job, send)
        return
    from eegwatch.review.analysis import ReviewAnalysis

    analysis = ReviewAnalysis(job, send)
    threading.Thread(target=guarded, args=(analysis.from_the_start,), daemon=True).start()
    analysis.nearest_first(wanted)


if __name__ == "__main__":
    main()
