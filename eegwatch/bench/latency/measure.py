"""Run the benchmark, and sum up what the probe saw."""

import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from classifier.model.file import SHIPPED, load_model
from dashboard.reports.latency_result import FEWEST, STAGES, Latency, Load, Spread
from eegwatch.bench import hardware
from eegwatch.bench.latency.floor import floor_ms
from eegwatch.bench.latency.probe import STAMPS, Probe
from eegwatch.bench.latency.step import step_response
from eegwatch.bench.latency.workload import Workload
from eegwatch.live.plan import Plan
from eegwatch.live.stage_messages import Noise
from processor.conditioning.chain import design_delays_s
from processor.extractor import FITTING_S
from processor.inlet.query import StreamQuery
from processor.messages import Frame
from processor.monitoring.settings import MonitoringSettings
from processor.offline import analyse
from processor.spec import Spec
from streamer.errors import InputError
from streamer.progress import ProgressCallback
from streamer.simulator.noise import SimulatedNoise
from streamer.source import Floats

SWEEP = {
    "channels": (8, 16, 32, 64),
    "sfreq": (128.0, 250.0, 500.0, 1000.0),
    "window_s": (5.0, 10.0, 30.0, 60.0),
}
HEADROOM = 1.25
"""The shortest hop is this many times the p99 of computing a window, or with few windows the maximum."""

_SHORT_RUN_WINDOWS = 40
_FASTEST = 5.0
_USUAL_S = 60.0
_LONGEST_S = 330.0
_PUSHES_PER_S = 25


def measure(
    workload: Workload,
    plan: Plan,
    report: ProgressCallback,
    *,
    sweep: bool,
    speed: float | None = None,
    step: bool = True,
) -> tuple[Latency, Floats]:
    """Return the findings, and each window's time in each stage as (windows, stages) in milliseconds.

    ``plan`` gives the duration after the first window, and a stream if there is one to read. With neither,
    nor a ``speed``, it takes enough windows for a p99, as fast as leaves the machine mostly idle.
    The ``step`` response has a short run of its own, so that its outlets add nothing to the other times.
    """
    with tempfile.TemporaryDirectory(prefix="eegwatch-") as name:
        folder = Path(name)
        report("Preparing", 0, 1)
        source: Noise | StreamQuery
        duration_s, asked_speed = plan.duration_s, speed
        if plan.sources and isinstance(plan.sources[0], StreamQuery):
            source, model = plan.sources[0], workload.model or SHIPPED
            spec = load_model(model).spec
            noise = workload.source(spec.channels)
            easy_speed = _speed_with_headroom(spec, noise)  # Compiles, so that no live window waits for it.
        else:
            source, model = workload.prepare(folder)
            spec = load_model(model).spec
            noise, easy_speed = source, _speed_with_headroom(spec, source)
            if duration_s is None and speed is None:
                duration_s, speed = min(1.1 * FEWEST[99] * spec.hop_s, _LONGEST_S), easy_speed
        report("Preparing", 1, 1)
        plan = replace(plan, out=folder, port=0, speed=speed or 1.0, duration_s=duration_s or _USUAL_S)
        result, stages_ms, verdict_bytes = _run(
            replace(plan, sources=(source,), model=model), report, "Measuring"
        )
        report("Measuring bare pylsl and pyzmq", 0, 1)
        result = replace(result, floor=_floor(result, verdict_bytes, len(stages_ms), plan))
        report("Measuring bare pylsl and pyzmq", 1, 1)
        if step:
            report("Measuring the step response", 0, 1)
            stepping = replace(plan, model=model, speed=asked_speed or easy_speed)
            result = replace(result, step_response=step_response(stepping, noise, spec))
            report("Measuring the step response", 1, 1)
        if sweep:
            varied = {field: tuple(_vary(workload, field, plan, folder, report)) for field in SWEEP}
            result = replace(result, sweep=varied)
    return result, stages_ms


def _run(plan: Plan, report: ProgressCallback, step: str) -> tuple[Latency, Floats, int]:
    model = load_model(plan.model)
    spec = model.spec
    calibration_s = getattr(spec.preprocessing.artifacts, "calibration_s", 0.0)
    lead_in_s = max(spec.window_s, calibration_s + spec.hop_s)
    probe = Probe(replace(plan, duration_s=lead_in_s + (plan.duration_s or 0)), report, step)
    room = probe.run()
    stamps = np.array(probe.stamps).reshape(-1, len(STAMPS))
    if room.opening is None or not len(stamps):
        raise InputError(
            f"{room.name} gave no window to time. Check its signal, or give a longer --duration."
        )
    source, lost = room.opening.source, room.status.windows - len(stamps)
    # Windows that waited for a calibration come out together, by design. Those that waited for the kernels
    # to load have no times.
    timed = stamps[min(math.ceil((lead_in_s - spec.window_s) / spec.hop_s), len(stamps) - 1) :]
    stages_ms = 1000 * np.diff(timed[np.isfinite(timed[:, STAMPS.index("framed")])])
    if not len(stages_ms):
        raise InputError(f"{room.name} ended before the analysis had started. Give a longer --duration.")
    stages = dict(zip(STAGES, stages_ms.T, strict=True))
    compute = Spread.of(stages["engine"] + stages["model"])
    missed = int((np.nansum(stages_ms, axis=1) > 1000 * spec.hop_s).sum())
    slow_ms = compute.p99_ms or compute.max_ms
    shortest_s = None if slow_ms is None else math.ceil(HEADROOM * slow_ms) / 1000
    keeps_up = not lost and missed <= len(stages_ms) // 100 and not any("gap" in n for n in probe.notices)
    answer = f"This machine {'keeps up' if keeps_up else 'does NOT keep up'} with a hop of {spec.hop_s:g} s."
    if shortest_s is not None:
        answer += f" The shortest hop that it can hold is about {shortest_s:g} s."
    delays_s = design_delays_s(spec, source.info.sfreq)
    result = Latency(
        load=Load(
            source=source.info.name,
            simulated=source.info.simulated,
            channels=len(source.info.channels),
            sfreq=source.info.sfreq,
            window_s=spec.window_s,
            hop_s=spec.hop_s,
            families=tuple(family.name for family in spec.families),
            features=len(source.feature_names),
            model=model.name,
            speed=source.speed,
        ),
        total=Spread.of(stages_ms.sum(axis=1)),
        compute=compute,
        transport=Spread.of(stages["lsl"] + stages["zeromq"] + stages["dashboard"]),
        arrival=probe.arrival,
        stages={name: Spread.of(times) for name, times in stages.items()},
        windows=len(stamps),
        lost=lost,
        missed_deadlines=missed,
        design_delay_ms={name: round(1000 * delay_s, 1) for name, delay_s in delays_s.items()},
        processes=probe.usage,
        keeps_up=keeps_up,
        shortest_hop_s=shortest_s,
        answer=answer,
        warnings=tuple(probe.notices),
        hardware=str(hardware.describe()),
    )
    return result.with_signal_to_page(), stages_ms, probe.verdict_bytes


def _floor(result: Latency, verdict_bytes: int, n_windows: int, plan: Plan) -> Spread:
    """Time a chunk, a frame, and a verdict to the dashboard's server and on to its client."""
    load = result.load
    chunk = result.arrival.chunk_samples[1] if result.arrival else load.sfreq * load.speed / _PUSHES_PER_S
    sizes = 4 * load.features, verdict_bytes, verdict_bytes
    count = min(max(n_windows, _SHORT_RUN_WINDOWS), FEWEST[99])
    return Spread.of(floor_ms((math.ceil(chunk), load.channels), sizes, count, lan=plan.lan))


def _vary(
    workload: Workload, field: str, plan: Plan, folder: Path, report: ProgressCallback
) -> Iterator[Latency]:
    for value in SWEEP[field]:
        source, model = replace(workload, **{field: value}).prepare(folder)
        spec = load_model(model).spec
        speed = _speed_with_headroom(spec, source)
        duration_s = min(plan.duration_s or math.inf, _SHORT_RUN_WINDOWS * spec.hop_s)
        short = replace(plan, sources=(source,), model=model, speed=speed, duration_s=duration_s)
        yield _run(short, report, f"Sweep, {field} {value:g}")[0]


def _speed_with_headroom(spec: Spec, source: Noise) -> float:
    """Return a speed, real time or faster, at which one core would still be three fifths idle."""
    noise = SimulatedNoise(source.ch_names, source.sfreq)
    load = _compute_share(analyse(spec, noise), 0.0) + _compute_share(
        analyse(MonitoringSettings().on(noise.info), noise), FITTING_S
    )
    return min(max(round(0.4 / load, 1), 1.0), _FASTEST)


def _compute_share(windows: Iterator[Frame], from_s: float) -> float:
    """Return the seconds of computing for each second of signal."""
    first = next(window for window in windows if window.t_end > from_s)
    started = time.perf_counter()
    last = next(window for window in windows if window.t_end >= first.t_end + 10)
    return (time.perf_counter() - started) / (last.t_end - first.t_end)
