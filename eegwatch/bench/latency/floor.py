"""What the transport would cost with none of eegwatch: bare pylsl and pyzmq, carrying as many bytes."""

import math
import threading
import time
import uuid
from contextlib import ExitStack
from typing import Any

import numpy as np
import zmq

from streamer.lsl.confinement import confine
from streamer.lsl.settings import configure
from streamer.source import Floats

_INTERVAL_S = 0.01
_PATIENCE_S = 5.0


def floor_ms(chunk_shape: tuple[int, int], sizes: tuple[int, ...], count: int, *, lan: bool) -> Floats:
    """Time ``count`` chunks of (samples, channels) through LSL, then a ZeroMQ hop for each size.

    ``sizes`` are bytes. Each hop has a thread, and all are on loopback. The result is NaN from a lost chunk
    on.
    """
    configure(lan)
    import pylsl  # liblsl reads its settings once, so they must be in place first.

    name, times_ms = f"eegwatch-floor-{uuid.uuid4().hex[:8]}", np.full(count, math.nan)
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Benchmark", chunk_shape[1], 0, "double64", name))
    confine("The benchmark's stream of zeros", [outlet.get_info().as_xml()])
    found = pylsl.resolve_byprop("source_id", name, timeout=_PATIENCE_S)
    if not found:
        return times_ms
    inlet = pylsl.StreamInlet(found[0], recover=False)
    inlet.open_stream(_PATIENCE_S)

    def pull() -> bool:
        return len(inlet.pull_chunk(_PATIENCE_S, chunk_shape[0], as_numpy=True)[1]) == chunk_shape[0]

    def relay(receive: Any, sender: Any, payload: bytes) -> None:
        for _ in range(count):
            if not receive():
                return
            sender.send(payload)

    with zmq.Context() as context, ExitStack() as stack:
        receive: Any = pull
        threads: list[threading.Thread] = []
        for size in sizes:
            sender, receiver = (stack.enter_context(context.socket(kind)) for kind in (zmq.XPUB, zmq.SUB))
            sender.linger = 0
            receiver.connect(f"tcp://127.0.0.1:{sender.bind_to_random_port('tcp://127.0.0.1')}")
            receiver.subscribe(b"")
            sender.poll(round(1000 * _PATIENCE_S))
            thread = threading.Thread(target=relay, args=(receive, sender, bytes(max(size, 1))), daemon=True)
            thread.start()
            threads.append(thread)
            receive = _receiver(receiver)
        for thread in threads:
            stack.callback(thread.join)
        chunk = np.zeros(chunk_shape)
        for index in range(count):
            time.sleep(_INTERVAL_S)
            began = time.perf_counter()
            outlet.push_chunk(chunk)
            if not receive():
                break
            times_ms[index] = 1000 * (time.perf_counter() - began)
    inlet.close_stream()
    return times_ms


def _receiver(socket: Any) -> Any:
    return lambda: socket.poll(round(1000 * _PATIENCE_S)) and socket.recv()
