"""Set two results of ``bench latency --json`` side by side."""

from pathlib import Path

import msgspec
from msgspec import Struct

from dashboard.reports.latency_result import Latency
from streamer.errors import InputError


class ComparedFigure(Struct, frozen=True, kw_only=True):
    """One figure of both runs."""

    name: str
    a: float | None
    b: float | None
    ratio: float | None
    """``b`` over ``a``."""


class LatencyComparison(Struct, frozen=True, kw_only=True):
    """Two runs side by side. ``a`` and ``b`` say what each was, and on what machine."""

    a: str
    b: str
    same_load: bool
    figures: tuple[ComparedFigure, ...]


def compare_latency(first: Path, second: Path) -> LatencyComparison:
    a, b = _read(first), _read(second)
    of_a, of_b = _figures(a), _figures(b)
    pairs = ((name, of_a.get(name), of_b.get(name)) for name in of_a | of_b)
    return LatencyComparison(
        a=f"{a.in_words()} {a.hardware}",
        b=f"{b.in_words()} {b.hardware}",
        same_load=a.load == b.load,
        figures=tuple(
            ComparedFigure(name=name, a=x, b=y, ratio=round(y / x, 2) if x and y is not None else None)
            for name, x, y in pairs
            if x is not None or y is not None
        ),
    )


def _read(path: Path) -> Latency:
    try:
        data = path.read_bytes()
        # PowerShell's > writes UTF-16, or UTF-8 with a mark.
        result = msgspec.json.decode(
            data.decode("utf-16" if data[:1] == b"\xff" else "utf-8-sig"), type=Latency
        )
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name.") from error
    except ValueError as error:
        raise InputError(
            f"{path} is not a result of this benchmark ({error}). "
            f"Make one with: eegwatch bench latency --json > {path.name}"
        ) from error
    return result.with_signal_to_page()


def _figures(result: Latency) -> dict[str, float | None]:
    figures: dict[str, float | None] = {"design delay, ms": round(sum(result.design_delay_ms.values()), 1)}
    for name, spread in result.rows():
        figures |= {f"{name}, p50 ms": spread.p50_ms, f"{name}, p99 ms": spread.p99_ms}
    figures |= {f"{name}, peak MB": round(usage.peak_mb) for name, usage in result.processes.items()}
    if step := result.step_response:
        figures |= {"step, window in use, ms": step.window_ms, "step, feedback, ms": step.feedback_ms}
    if arrival := result.arrival:
        figures |= {
            "samples in a chunk": arrival.chunk_samples[1],
            "arrival jitter, p95 ms": arrival.jitter.p95_ms,
            "true rate, Hz": arrival.true_sfreq,
            "samples lost": arrival.lost_samples,
        }
    return figures | {"windows": result.windows, "windows lost": result.lost, "late": result.missed_deadlines}
