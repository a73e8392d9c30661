"""The entry point of a review's worker. Like a stage, it exits as soon as its standard input closes."""

import os
import sys
import threading
from typing import Any

import msgspec
import psutil

from eegwatch.live.stage import Pipe
from eegwatch.live.stage_messages import PackedResult
from eegwatch.review.worker_messages import AnalyseRecording, ListFolder, WorkerResult


def work(pipe: Pipe) -> None:
    """Do the one job that the pipe brings: analyse a recording, or list a folder."""
    jobs: Any = AnalyseRecording | ListFolder
    job = pipe.read(jobs)
    # The page and its server come first, and a recording on show goes before the folder's list.
    if sys.platform == "win32":
        lowest = isinstance(job, ListFolder)
        psutil.Process().nice(psutil.IDLE_PRIORITY_CLASS if lowest else psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(15 if isinstance(job, ListFolder) else 5)

    def send(result: WorkerResult) -> None:
        pipe.answer(PackedResult(msgspec.msgpack.encode(result)))

    def wanted(wait: bool) -> int | None:
        number = pipe.read(int) if wait else None
        while pipe.has_more:
            number = pipe.read(int)
        return number

    if isinstance(job, ListFolder):
        from eegwatch.review.folder_rows import list_folder

        list_folder(job, send)
        return
    from eegwatch.review.analysis import ReviewAnalysis

    analysis = ReviewAnalysis(job, send)
    threading.Thread(target=pipe.carry_out, args=(lambda _: analysis.from_the_start(),), daemon=True).start()
    analysis.nearest_first(wanted)


if __name__ == "__main__":
    Pipe().carry_out(work)
