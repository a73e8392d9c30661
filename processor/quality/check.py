"""Check every electrode of a source twice a second, whether or not a model uses it."""

from collections import deque
from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from processor.artifacts.finder import ArtifactFinder, cell_end
from processor.dsp import filters
from processor.dsp.backlog import Backlog
from processor.messages import ElectrodeStates, Fault
from processor.quality.bridges import BridgeWatch
from processor.quality.electrodes import SampleCheck
from processor.quality.faults import SPOILING, as_marked, gravest
from processor.quality.windows import CELL_S, NOISY_RATIO, usual_power, without_reference
from processor.spec import FAINT_SHARE, QUIET_UV
from streamer.annotations import Annotation, Annotations
from streamer.source import Block, Floats, Mask, Signal, SourceInfo

BAND_HZ = 0.5, 35.0
RECENT_CELLS = 8
"""Loudness, mains hum and the spectrum look back over this many half seconds."""
USUAL_REFERENCES = "Fz", "FCz", "Cz", "CPz", "Pz", "A1", "A2", "M1", "M2", "TP9", "TP10"
"""Anywhere else, a channel that is constant from the start is dead, however quiet its neighbours are."""

RESPITE_S = 2.0
"""A fault that returns within this time is logged as the same one."""

_HIGHEST_HZ = 64
_MAINS_HZ = 50, 60


class ElectrodeCheck:
    """Finds each electrode's faults and the artifacts, by half seconds, the same for any chunking.

    >>> from streamer.source import Channel
    >>> info = SourceInfo(name="cap", sfreq=100.0, channels=(Channel("A", "A"), Channel("B", "B")))
    >>> signal = np.random.default_rng(0).normal(size=(2, 50)) * [[10], [0]]
    >>> ElectrodeCheck(info).push(Block(signal, 0.0))[0].faults
    (Fault(channel='B', problem='flat'),)
    """

    _onset_s: float | None
    _raw: Backlog
    _cells: int

    def __init__(self, info: SourceInfo, annotations: Annotations | None = None) -> None:
        self._annotations, self._seeks = annotations or Annotations(bads=info.bads), 0
        self.changes: list[Annotation] = []
        """The faults and artifacts that began, went on or ended in the last push."""
        self.filtered: list[Signal] = []
        """The half seconds that the last push completed, in ``BAND_HZ``."""
        self._channels, self._ch_names, self._sfreq = info.channels, info.ch_names, info.sfreq
        self._size, self._everyone = round(info.sfreq), np.ones(len(info.channels), bool)
        self.step_hz = info.sfreq / max(self._size, 1)
        taper = np.hanning(self._size + 1)[:-1]
        self._taper = taper * np.sqrt(2 / (info.sfreq * (taper @ taper or 1)))
        """Scaled so that a bin's square is a density."""
        hz = np.arange(min(self._size // 2, _HIGHEST_HZ) + 1)
        self._bands = np.transpose([(hz >= 1) & (hz <= 40), *(abs(hz - f) <= 1 for f in _MAINS_HZ)]) * 1.0
        self._electrodes = SampleCheck(
            self._ch_names,
            info.sfreq,
            centre=True,
            references=USUAL_REFERENCES,
            faint_share=FAINT_SHARE,
            remembers=True,
        )
        self._highpass = filters.CausalFilter(filters.butterworth(BAND_HZ[0], None, max(info.sfreq, 2), 2))
        self._lowpass = filters.CausalFilter(filters.butterworth(None, BAND_HZ[1], info.sfreq))
        self._restart()

    def push(self, block: Block) -> list[ElectrodeStates]:
        """Take the next samples, and return the faults of each half second that they complete."""
        if block.after_gap:
            self._restart()
        if self._onset_s is None:
            self._onset_s, self._seeks = block.onset_s, block.seeks
            self._finder = ArtifactFinder(self._channels, self._sfreq, block.onset_s, block.seeks)
        self._raw.put(block.data)
        states, self.filtered, self.changes = [], [], []
        while self._raw.size >= (wanted := self._next_cell()):
            self._cells += 1
            t_end = round(self._onset_s + self._cells * CELL_S, 6)
            states.append(self._inspect(self._raw.take(wanted), t_end))
        return states

    def density(self) -> Floats | None:
        """Return Welch's estimate of the last 4 s: (channels, bins) in square microvolts per hertz."""
        return np.mean(self._periodograms, axis=0) if self._periodograms else None

    def _restart(self) -> None:
        for part in (self._electrodes, self._highpass, self._lowpass):
            part.reset()
        self._onset_s = None
        self._raw, self._cells = Backlog(), 0
        self._wide = self._narrow = np.empty((len(self._ch_names), 0))
        self._powers: deque[Floats] = deque(maxlen=RECENT_CELLS)
        self._periodograms: deque[Floats] = deque(maxlen=RECENT_CELLS - 1)
        self._band_powers: deque[Floats] = deque(maxlen=RECENT_CELLS - 1)
        self._bridge_watch = BridgeWatch()
        self._bridges: tuple[tuple[str, str], ...] = ()
        self._logged: dict[Fault, Annotation] = {}
        self._present: tuple[Fault, ...] = ()

    def _next_cell(self) -> int:
        return cell_end(self._cells, self._sfreq) - self._electrodes.count

    def _inspect(self, raw: Signal, t_end: float) -> ElectrodeStates:
        start = self._electrodes.count
        wide = self._highpass(self._electrodes(raw))
        narrow = self._lowpass(wide)
        self.filtered.append(narrow)
        marked = self._annotations.marked(self._seeks, t_end - CELL_S, t_end)
        faults = list(self._electrodes.faults(start))
        dead = {*marked, *(fault.channel for fault in faults)}
        good = self._all_but(dead)
        artifacts = tuple(
            self._finder.push(wide, good, self._annotations.at(self._seeks, t_end - CELL_S).turn)
        )
        self.changes += artifacts
        faults += (Fault(self._ch_names[c], "noisy") for c in self._loud(narrow))
        # On the odd half seconds, since a frame is waiting at the end of the even ones.
        if self._cells % 2 and self._cells > 1:
            spoilt = {*marked, *(fault.channel for fault in faults if fault.problem in SPOILING)}
            pairs = self._bridge_watch(np.concatenate([self._narrow, narrow], axis=1), self._all_but(spoilt))
            self._bridges = tuple((self._ch_names[a], self._ch_names[b]) for a, b in pairs)
        self._narrow = narrow
        faults += (Fault(name, "bridged") for pair in self._bridges for name in pair)
        faults += (Fault(self._ch_names[c], "mains") for c in self._humming(wide))
        self._log(gravest(faults), round(t_end - CELL_S, 6))
        return ElectrodeStates(
            t_end=t_end, faults=as_marked(self._present, marked), bridges=self._bridges, artifacts=artifacts
        )

    def _all_but(self, ch_names: set[str]) -> Mask:
        return np.array([name not in ch_names for name in self._ch_names]) if ch_names else self._everyone

    def _log(self, faults: tuple[Fault, ...], t: float) -> None:
        """Note the faults that begin or end at time ``t``."""
        for fault in sorted(set(faults) ^ set(self._present), key=lambda fault: fault.channel):
            entry = self._logged.get(fault)
            if entry and not entry.duration_s:
                entry = replace(entry, duration_s=round(t - entry.onset_s, 6))
            elif entry and t - entry.onset_s - entry.duration_s < RESPITE_S:
                entry = replace(entry, duration_s=0.0)
            else:
                entry = Annotation("fault", t, fault.problem, channel=fault.channel, seeks=self._seeks)
            self._logged[fault] = entry
            self.changes.append(entry)
        self._present = faults

    def _loud(self, narrow: Signal) -> Iterable[int]:
        own = without_reference(narrow)
        power = np.vecdot(own, own) / own.shape[1]
        self._powers.append(power)
        usual = usual_power(np.array(self._powers).T, QUIET_UV)
        return (power >= NOISY_RATIO**2 * usual).nonzero()[0].tolist() if usual > 0 else ()

    def _humming(self, wide: Signal) -> Iterable[int]:
        """Return the channels with more power at 50 or 60 Hz than from 1 to 40 Hz, unless it is faint."""
        self._wide = np.concatenate([self._wide, wide], axis=1)[:, -self._size :]
        if self._size < 4 or self._wide.shape[1] < self._size:
            return ()
        bins = np.fft.rfft(self._wide * self._taper)[:, : _HIGHEST_HZ + 1]
        self._periodograms.append((bins * bins.conj()).real)
        self._band_powers.append(self._periodograms[-1] @ self._bands)
        eeg, *mains = np.add.reduce(np.array(self._band_powers)).T
        floor = QUIET_UV**2 * len(self._band_powers)
        return list((np.maximum(*mains) > np.maximum(eeg, floor)).nonzero()[0])
