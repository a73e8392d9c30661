"""Time our kernels beside other libraries, on the same input, once their results agree."""

import io
import statistics
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from importlib.metadata import PackageNotFoundError, version

import numpy as np
from msgspec import Struct
from threadpoolctl import threadpool_limits

from eegwatch.bench.hardware import Hardware, describe
from eegwatch.bench.peers import atar, ensemble, entropy, microstates, mvar, ste
from eegwatch.bench.peers.row import Row
from streamer.errors import InputError
from streamer.progress import ProgressCallback

ROWS: tuple[Row, ...] = (*ste.ROWS, *mvar.ROWS, *entropy.ROWS, *atar.ROWS, *microstates.ROWS, *ensemble.ROWS)

MIN_TIMING_S = 0.05
"""In each round a side is called until this has passed, so that quick calls are measured many times."""


class Result(Struct, frozen=True, kw_only=True):
    """One row's median times, and the largest ``difference`` between the two sides' results."""

    name: str
    work: str
    peer: str
    peer_version: str
    ours_ms: float
    peer_ms: float
    ratio: float
    ratio_low: float
    ratio_high: float
    """The least and the greatest ratio within one round."""
    difference: float


class Omission(Struct, frozen=True, kw_only=True):
    """A row that was not timed, and why."""

    name: str
    peer: str
    reason: str


class KernelComparison(Struct, frozen=True, kw_only=True):
    """What ``bench kernels`` prints."""

    rows: tuple[Result, ...]
    missing: tuple[Omission, ...]
    """Rows whose peer is not installed, or cannot be loaded."""
    disagreed: tuple[Omission, ...]
    hardware: Hardware


class _DisagreementError(Exception):
    """The two sides gave different results."""


def choose(names: Sequence[str]) -> tuple[Row, ...]:
    """Return the rows with these names, or all of them for no name."""
    known = [row.name for row in ROWS]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"There is no row {unknown[0]!r}. Choose from: {', '.join(known)}.")
    return tuple(row for row in ROWS if not names or row.name in names)


def compare(rows: Sequence[Row], rounds: int = 5, report: ProgressCallback | None = None) -> KernelComparison:
    """Time each row's two sides in turn, ``rounds`` times, on one thread."""
    results, missing, disagreed = [], [], []
    for done, row in enumerate(rows):
        if report:
            report(row.name, done, len(rows))
        try:
            # Some peers print, warn, or change the warning filters when they are imported.
            with redirect_stdout(io.StringIO()), warnings.catch_warnings(record=True):
                warnings.simplefilter("ignore")
                results.append(_measure(row, rounds))
        except PackageNotFoundError:
            missing.append(Omission(name=row.name, peer=row.peer, reason="is not installed"))
        except (ImportError, OSError) as error:
            missing.append(Omission(name=row.name, peer=row.peer, reason=f"cannot be loaded ({error})"))
        except _DisagreementError as error:
            disagreed.append(Omission(name=row.name, peer=row.peer, reason=str(error)))
    return KernelComparison(
        rows=tuple(results), missing=tuple(missing), disagreed=tuple(disagreed), hardware=describe()
    )


def _measure(row: Row, rounds: int) -> Result:
    peer_version = version(row.peer)
    sides = row.prepare()
    ours_s: list[float] = []
    peer_s: list[float] = []
    # Limits reach only the libraries already loaded, so they are set after the peer's import.
    with threadpool_limits(1):
        ours, theirs = np.array(sides.ours(), dtype=float), np.array(sides.peer(), dtype=float)
        if ours.shape != theirs.shape:
            raise _DisagreementError(f"gives the shape {theirs.shape}, and eegwatch gives {ours.shape}")
        difference = float(np.abs(ours - theirs).max())
        if not difference <= sides.tolerance:
            raise _DisagreementError(f"differs by {difference:.2g}, and {sides.tolerance:g} is allowed")
        for _ in range(rounds):
            ours_s.append(_time_calls(sides.ours))
            peer_s.append(_time_calls(sides.peer))
    ours_ms, peer_ms = 1000 * statistics.median(ours_s), 1000 * statistics.median(peer_s)
    ratios = [slow / quick for quick, slow in zip(ours_s, peer_s, strict=True)]
    return Result(
        name=row.name,
        work=row.work,
        peer=row.peer,
        peer_version=peer_version,
        ours_ms=round(ours_ms, 4),
        peer_ms=round(peer_ms, 4),
        ratio=round(peer_ms / ours_ms, 2),
        ratio_low=round(min(ratios), 2),
        ratio_high=round(max(ratios), 2),
        difference=difference,
    )


def _time_calls(call: Callable[[], object]) -> float:
    """Return the mean seconds per call, so that work which only some calls do is counted."""
    calls, start = 0, time.perf_counter()
    while True:
        call()
        calls += 1
        if (elapsed := time.perf_counter() - start) >= MIN_TIMING_S:
            return elapsed / calls
