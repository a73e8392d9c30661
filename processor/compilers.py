"""Compile a specification's kernels on the other cores, the first time that they are needed.

Each helper process runs the families on noise, last first, and numba's cache passes the result on. The
process that needs the kernels starts with the first, so they meet in the middle.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace

from processor import jit
from processor.features.family import FamilySettings, Layout
from processor.features.multiscale.options import SEGMENTED
from processor.features.multiscale.settings import MultiscaleSettings
from processor.features.registry import FAMILIES
from processor.spec import Spec
from streamer.errors import InputError
from streamer.native.loading import tune_own_process

_MOST_HELPERS = 3
_TRIAL_CHANNELS = 6
_COSTLY = "ste", "mvar", "multiscale"
"""A helper takes these last, so that it meets the other process among multiscale's small kernels."""


@contextmanager
def compiled_in_parallel(spec: Spec) -> Iterator[None]:
    """Start helpers as soon as a kernel is not in the cache. With a full cache this costs nothing."""
    places = list(range(count_helpers()))

    def start(cache: Path | None) -> None:
        while cache and places and (needed := _needed(spec)).families:
            # Without a helper, the kernels only take longer.
            with suppress(OSError, NotImplementedError):
                helpers.enter_context(_helper(needed, cache / f"helper{places.pop()}.lock"))

    with ExitStack() as helpers, jit.on_compiling(start):
        yield


def count_helpers() -> int:
    """Return how many helper processes to start: one for each spare core, up to a limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores - 1, _MOST_HELPERS)


def _needed(spec: Spec) -> Spec:
    """Return the families with kernels, and the quantities, that a specification's features come from."""
    used = {key for name in spec.features or () for key in name.split("/")[:2]}
    families = []
    for each in spec.families:
        if each.name in FAMILIES and (spec.features is None or each.name in used):
            if isinstance(each, MultiscaleSettings) and spec.features is not None:
                quantities = tuple(name for name in each.quantities if used.intersection(each.rows(name)))
                each = replace(each, quantities=quantities)
            families.append(each)
    return replace(spec, families=tuple(families), features=None, hop_s=spec.window_s)


@contextmanager
def _helper(spec: Spec, place: Path) -> Iterator[None]:
    """Run a helper process. If another room or job holds the lock file ``place``, raise an OSError."""
    from filelock import FileLock

    with (
        FileLock(place, timeout=0, thread_local=False),
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process,
    ):
        try:
            assert process.stdin is not None
            process.stdin.write(msgspec.json.encode(spec) + b"\n")
            yield
        finally:
            process.kill()


def _pieces(settings: FamilySettings) -> list[FamilySettings]:
    """Split a family whose quantities have kernels of their own, so that helpers can share it."""
    if not isinstance(settings, MultiscaleSettings):
        return [settings]
    return [settings, *(replace(settings, quantities=(q,)) for q in settings.quantities if q in SEGMENTED)]


def _is_done(settings: FamilySettings, layout: Layout) -> bool:
    """Run a family for one window. Return False if it met a kernel that another process is compiling."""
    if not getattr(settings, "maps", None):
        layout = replace(layout, ch_names=layout.ch_names[:_TRIAL_CHANNELS])
    noise = np.random.default_rng(0).normal(0, 10, (len(layout.ch_names), layout.window))
    try:
        family = settings.fitted(layout, [noise]).build(layout)
        family.push(noise)
        family.values()
    except jit.KernelBusyError:
        return False
    except InputError:
        pass  # The process that needs the family reports this.
    return True


def _end_with(parent: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)
    os._exit(0)


def _serve() -> None:
    tune_own_process()
    threading.Thread(target=_end_with, args=(int(sys.argv[1]),), daemon=True).start()
    spec = msgspec.json.decode(sys.stdin.buffer.readline(), type=Spec)
    jit.never_wait()
    pieces = [piece for settings in spec.families for piece in _pieces(settings)][::-1]
    waiting = sorted(pieces, key=lambda each: each.name in _COSTLY)
    while waiting := [each for each in waiting if not _is_done(each, spec.layout)]:
        time.sleep(0.05)
    os._exit(0)


if __name__ == "__main__":
    _serve()
