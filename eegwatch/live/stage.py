"""The entry point of a stage's process: ``python -m eegwatch.live.stage ROLE``.

It imports its libraries first and reads its order second, so all the stages start at once. It exits as
soon as its standard input closes, so no stage outlives the supervisor, however that ends.
"""

import contextlib
import importlib
import os
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

import msgspec

from eegwatch.live import stage_messages
from eegwatch.live.forks import fork_if_asked
from streamer.errors import InputError
from streamer.native.loading import explained_load_failures, tune_own_process

T = TypeVar("T")

_LIBRARIES = {
    "player": ("eegwatch.live.player_source", "streamer.lsl.player", "streamer.readers.edf", "pylsl"),
    "processor": ("processor.service.loop",),
    "classifier": (
        "classifier.service.loop",
        "classifier.judge",
        "classifier.decision.drift",
        "eegwatch.session.reader",
    ),
}


class Pipe:
    """The connection to the supervisor."""

    def __init__(self) -> None:
        tune_own_process()
        # Whatever a library prints must not be taken for an answer.
        self._out = os.fdopen(os.dup(1), "wb", buffering=0)
        self._sending = threading.Lock()
        os.dup2(2, 1)
        # Windows makes every call on a pipe wait behind a pending read, and DLLs such as SciPy's inspect
        # standard input as they load. So the pipe leaves descriptor 0 before a thread starts to read it.
        self._in = os.fdopen(os.dup(0), "rb", buffering=stage_messages.PIPE_BYTES)
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        self._take: Callable[[bytes], None] = self._lines.put
        self._diverting = threading.Lock()
        threading.Thread(target=self._listen, daemon=True).start()

    def read(self, kind: type[T]) -> T:
        return msgspec.json.decode(self._lines.get(), type=kind)

    def divert(self, take: Callable[[bytes], None]) -> None:
        """Give every further line to ``take`` as it comes, and none to :meth:`read`."""
        with self._diverting:
            while self.has_more:
                take(self._lines.get())
            self._take = take

    @property
    def has_more(self) -> bool:
        return not self._lines.empty()

    def answer(self, answer: stage_messages.Answer) -> None:
        try:
            with self._sending:
                self._out.write(msgspec.json.encode(answer) + b"\n")
        except OSError:
            os._exit(0)

    def carry_out(self, work: Callable[["Pipe"], None]) -> None:
        """End the process if ``work`` fails, on any thread, so that nobody waits for it for ever."""
        try:
            with explained_load_failures():
                work(self)
        except InputError as error:
            self.answer(stage_messages.Refusal(str(error)))
            os._exit(2)
        except Exception:
            traceback.print_exc()
            os._exit(1)

    def _listen(self) -> None:
        with contextlib.suppress(OSError):
            for line in filter(lambda line: line.endswith(b"\n"), self._in):
                with self._diverting:
                    self._take(line)
        os._exit(0)


def play(pipe: Pipe) -> None:
    """Be the player: put a recording or a simulation on LSL."""
    from eegwatch.live.player_source import open_player_source
    from eegwatch.live.throttle import Throttle
    from streamer.lsl.player import Player
    from streamer.lsl.settings import configure
    from streamer.lsl.steering import Steer

    order = pipe.read(stage_messages.StartPlayer)
    configure(order.lan)
    player = Player(
        open_player_source(order.source),
        source_id=order.source_id,
        speed=order.speed,
        loop=order.loop,
        start_s=order.start_s,
        duration_s=order.duration_s,
        steerable=True,
        auxiliary=True,
        conditions=order.conditions,
    )
    throttle = Throttle()

    def listen() -> None:
        kinds: Any = stage_messages.Progress | Steer
        while message := pipe.read(kinds):
            if isinstance(message, Steer):
                player.steer(message)
            else:
                throttle.update(message)

    threading.Thread(target=listen, daemon=True).start()
    pipe.answer(stage_messages.Ready(order.source_id))
    throttle.wait(player.sent_s, 0.0)
    while not player.wait_for_reader(60):
        pass
    player.play(lambda _: throttle.wait(player.sent_s, player.total_s))


def process(pipe: Pipe) -> None:
    """Be the processor: turn the intake's samples into features."""
    from processor.messages import FromIntake
    from processor.service.loop import ProcessorService

    service = ProcessorService(pipe.read(stage_messages.StartProcessor).settings)
    decode = msgspec.json.Decoder(FromIntake).decode
    pipe.divert(lambda line: service.inbox.put(decode(line)))
    pipe.answer(stage_messages.Ready(service.address))
    service.run()


def classify(pipe: Pipe) -> None:
    """Be the classifier: turn the processor's features into verdicts."""
    from classifier.model.file import load_model
    from classifier.service.loop import ClassifierService
    from eegwatch.session.reader import Session, in_order

    order = pipe.read(stage_messages.StartClassifier)
    session = Session(Path(order.restore_from), live=True) if order.restore_from else None
    service = ClassifierService(load_model(Path(order.model)) if order.model else None, order.settings)
    if session:
        past = in_order(session.frames(), session.events)
        service.restore(session.header.opening.source, past, ended=order.ended)
    pipe.answer(stage_messages.Ready(service.address))
    service.run(pipe.read(str))


def _load_shared(role: str) -> None:
    """Load what the stages of all rooms will need, before they are forked."""
    for module in _LIBRARIES[role]:
        importlib.import_module(module)
    if role == "player":
        from streamer.lsl.outlet import import_binding

        import_binding()
    elif role == "processor":
        from processor.service.loader import load_cached_kernels

        load_cached_kernels()


if __name__ == "__main__":
    fork_if_asked(lambda: _load_shared(sys.argv[1]))
    Pipe().carry_out({"player": play, "processor": process, "classifier": classify}[sys.argv[1]])
