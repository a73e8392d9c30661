"""The step response: how long a sudden alpha rhythm takes to reach half height at a plain pylsl inlet."""

import secrets
import threading
import time
from contextlib import suppress

import numpy as np
from msgspec.structs import replace

from dashboard.reports.latency_result import StepResponse
from eegwatch.live.pipeline import Listener, SourcePipeline
from eegwatch.live.plan import Plan
from eegwatch.live.stage_messages import AlphaStep, Noise
from eegwatch.live.supervisor import Supervisor
from processor.monitoring.feedback_bands import WINDOW_S
from processor.monitoring.settings import MonitoringSettings
from processor.spec import Spec
from streamer.lsl.settings import configure
from streamer.lsl.steering import Steer
from streamer.source import Floats

_LOWEST_SFREQ = 40.0
_WAIT_S = 0.2
_PATIENCE_S = 20.0


def step_response(plan: Plan, source: Noise, spec: Spec) -> StepResponse | None:
    """Play one step beside the plan's model, with the window and hop of ``spec``.

    Return None if the source is too slow to carry alpha.
    """
    if source.sfreq < _LOWEST_SFREQ:
        return None
    # Midway between two windows' ends, so that the wait for the next is the average one.
    step_s, channel = spec.window_s + 1.5 * spec.hop_s, source.ch_names[0]
    step = AlphaStep(f"simulated step {secrets.token_hex(4)}", source.ch_names, source.sfreq, step_s)
    plan = replace(
        plan,
        sources=(step,),
        duration_s=step_s + spec.window_s + 2 * spec.hop_s + 1,
        monitoring=MonitoringSettings(window_s=spec.window_s, hop_s=spec.hop_s, families=("multiscale",)),
        lsl_out=True,
        lsl_features=(f"multiscale/band_power_alpha/{channel}",),
        feedback=(f"alpha:{channel}",),
        out=None,
        dashboard=False,
        stay=False,
    )
    configure(plan.lan)
    window, quick = inlets = [_Inlet(f"eegwatch {step.name} {kind}") for kind in ("features", "feedback")]
    gate = _PlayerGate(inlets)
    supervisor = Supervisor(plan, gate)
    try:
        supervisor.run()
    finally:
        for inlet in inlets:
            inlet.finish()
    if supervisor.stopping:
        raise KeyboardInterrupt
    return StepResponse(
        window_ms=half_height_ms(window.rows(), step_s, spec.window_s),
        feedback_ms=half_height_ms(quick.rows(), step_s, WINDOW_S),
        speed=plan.speed,
    )


def half_height_ms(rows: Floats, step_s: float, window_s: float) -> float | None:
    """Return the time from a step to the arrival of the first value at half its height, if there is one.

    Each row is a value, its ``t_end``, and how many seconds after its stamp it arrived. Only the last is
    taken from the clock, so the result does not shrink when the signal is played faster.

    >>> half_height_ms(np.array([[2, 10, 0], [5, 11, 0], [7, 12, 0.25], [10, 14, 0]]), 10.5, window_s=3)
    1750.0
    """
    values, t_end, late_s = rows[np.isfinite(rows[:, 0])].T
    before, after = values[t_end <= step_s], values[t_end >= step_s + window_s]
    if not (len(before) and len(after)) or np.median(after) <= np.median(before):
        return None
    first = np.argmax((t_end > step_s) & (values >= (np.median(before) + np.median(after)) / 2))
    return round(1000 * float(t_end[first] - step_s + late_s[first]), 1)


class _Inlet:
    """Reads a stream of one value and ``t_end`` on a thread, as a feedback script would."""

    def __init__(self, name: str) -> None:
        self.is_open = self._stopping = False
        self._rows: list[tuple[float, float, float]] = []
        self._thread = threading.Thread(target=self._read, args=(name,), daemon=True)
        self._thread.start()

    def finish(self) -> None:
        self._stopping = True
        self._thread.join()

    def rows(self) -> Floats:
        return np.array(self._rows).reshape(-1, 3)

    def _read(self, name: str) -> None:
        import pylsl  # liblsl reads its settings once, so they must be in place first.

        resolver = pylsl.ContinuousResolver("name", name)
        while not (self._stopping or (found := resolver.results())):
            time.sleep(_WAIT_S)
        del resolver
        # pylsl's errors for a stream that is gone or never answers are both of this kind.
        with suppress(RuntimeError):
            if not self._stopping:
                inlet = pylsl.StreamInlet(found[0], recover=False)
                inlet.open_stream(_PATIENCE_S)
                self.is_open = True
            while not self._stopping:
                sample, stamp = inlet.pull_sample(_WAIT_S)
                if sample:
                    self._rows.append((sample[0], sample[1], pylsl.local_clock() - stamp))


class _PlayerGate(Listener):
    """Holds the player until the kernels have loaded and the inlets are open, or the wait for them ends."""

    def __init__(self, inlets: list[_Inlet]) -> None:
        self._inlets, self._holding = inlets, False
        self._deadline: float | None = None

    def opened(self, room: SourcePipeline) -> None:
        self._steer(room, hold=True)

    def tick(self, rooms: list[SourcePipeline]) -> None:
        for room in rooms:
            if self._holding and room.status.state != "waiting" and not room.status.loading:
                self._deadline = self._deadline or time.monotonic() + _PATIENCE_S
                if all(inlet.is_open for inlet in self._inlets) or time.monotonic() > self._deadline:
                    self._steer(room, hold=False)

    def _steer(self, room: SourcePipeline, *, hold: bool) -> None:
        self._holding = hold
        if player := room.processes.player:
            player.send(Steer("hold" if hold else "play"))
