"""What is known of a source's own channels, with or without a model: signal, electrodes and features."""

from collections import deque

from dashboard.state.feature_history import FeatureHistory
from processor.messages import (
    ElectrodeStates,
    MonitoringSpec,
    MontageFeatures,
    Source,
    Spectrum,
    Waveforms,
)
from processor.quality.faults import SPOILING

WAVEFORMS_S = 15.0

_MAX_PIECES = 200
SPECTRUM_S = 4.0


class MontageState:
    """A source's recent signal, electrode states, spectrum and features.

    Each ``add`` method returns whether the message is well formed and new.
    A source that has no features of its own, as in a format 1 session, is given its model's.
    """

    def __init__(self, source: Source) -> None:
        self.waveforms: deque[Waveforms] = deque(maxlen=_MAX_PIECES)
        self.electrodes: deque[ElectrodeStates] = deque(maxlen=_MAX_PIECES)
        self.spectrum: Spectrum | None = None
        self.announce(source, anew=True)

    def announce(self, source: Source, *, anew: bool = False) -> None:
        monitoring = source.monitoring or MonitoringSpec(
            spec=source.spec, pairwise=source.spec.channels, feature_names=source.feature_names
        )
        if anew or monitoring.feature_names != self.monitoring.feature_names:
            self.history = FeatureHistory(len(monitoring.feature_names))
            self.features: MontageFeatures | None = None
            """The newest usable ones."""
            self.microstates: deque[bytes] = deque(maxlen=_MAX_PIECES)
            """The sequences of the newest consecutive hops."""
            self.maps, self._next_index = b"", 0
        self.source: Source = source
        self.monitoring: MonitoringSpec = monitoring

    @property
    def spoilt(self) -> set[str]:
        """The channels that had a fault, and so no EEG, during some of the last spectrum's signal."""
        t_end = self.electrodes[-1].t_end if self.electrodes else 0.0
        recent = (states for states in self.electrodes if states.t_end > t_end - SPECTRUM_S)
        return {fault.channel for states in recent for fault in states.faults if fault.problem in SPOILING}

    def spectrum_channels(self, spectrum: Spectrum) -> tuple[str, ...]:
        return self.source.info.ch_names if spectrum.montage else self.source.spec.channels

    def add_waveforms(self, piece: Waveforms) -> bool:
        info = self.source.info
        if not (piece.sfreq > 0 and _has_rows(piece.data, len(info.channels) + len(info.auxiliary))):
            return False
        # Time runs back when a replay is moved back.
        if self.waveforms and piece.t_start <= self.waveforms[-1].t_start:
            self.waveforms.clear()
            self.electrodes.clear()
        self.waveforms.append(piece)
        while self.waveforms[0].t_start < piece.t_start - WAVEFORMS_S:
            self.waveforms.popleft()
        return True

    def add_spectrum(self, spectrum: Spectrum) -> bool:
        count = len(self.spectrum_channels(spectrum))
        if valid := spectrum.step_hz > 0 and _has_rows(spectrum.montage or spectrum.data, count):
            self.spectrum = spectrum
        return valid

    def add_features(self, features: MontageFeatures, *, counts: bool = True) -> bool:
        """Store a window's features. Trends get only a window that ``counts`` for its time."""
        count = len(self.monitoring.feature_names)
        if not count or len(features.data) != 4 * count or not self._next_index <= features.index < 2**62:
            return False
        self._next_index = features.index + 1
        self.maps = features.maps or self.maps
        if counts:
            self.history.add(features)
        if features.usable:
            if self.features is None or features.index != self.features.index + 1:
                self.microstates.clear()
            self.microstates.append(features.sequence)
            self.features = features
        return True


def _has_rows(data: bytes, n_channels: int) -> bool:
    return len(data) > 0 and len(data) % (4 * n_channels) == 0
