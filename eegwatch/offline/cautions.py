"""What the reader of a feature table should know about the recording, although its windows are usable."""

import numpy as np
from msgspec.structs import replace

from processor.artifacts.eyes import EyeSites
from processor.features.lagged import SILENT
from processor.features.microstates.naming import known_positions
from processor.features.rank import count_empty
from processor.messages import MonitoringSpec
from processor.offline import preprocess
from processor.spec import Preprocessing, Spec
from streamer.readers.excerpt import Excerpt
from streamer.source import Recording

_OPENING_S = 20.0
_SAMPLES_PER_CHANNEL = 10


def cautions(features: Spec | MonitoringSpec, recording: Recording) -> list[str]:
    """Return a sentence for each thing that changes what these features of a recording mean."""
    spec, info, found = features if isinstance(features, Spec) else features.spec, recording.info, []
    families = {family.name for family in spec.families}
    paired = spec.channels if isinstance(features, Spec) else features.pairwise
    if families & {"mvar", "covariance"} and (lost := _lost_dimensions(spec, paired, recording)):
        found.append(
            f"The channels of {info.name} are not independent: their rank is reduced by {lost}, as "
            "after ICA cleaning or interpolation. MVAR and covariance depend on the rank, so compare "
            "them only between recordings that were cleaned alike."
        )
    stated = {channel.name: channel.position for channel in info.channels if channel.position}
    if (
        "microstates" in families
        and isinstance(features, MonitoringSpec)
        and not known_positions(spec.channels, stated)
    ):
        found.append(
            f"Too few channels of {info.name} have a known position to name microstate maps by, so A to D "
            "are only the order of explained variance. Give the channels their sites with --channels."
        )
    used = [channel for channel in info.channels if channel.name in spec.channels]
    if spec.preprocessing.reject_artifacts and not EyeSites(used).frontal.any():
        found.append(
            f"No channel of {info.name} is known to lie near the eyes, so blinks and eye movements cannot be "
            "found, and their windows pass as clean. Give the channels their sites with --channels."
        )
    return found


def _lost_dimensions(spec: Spec, channels: tuple[str, ...], recording: Recording) -> int:
    """Count the empty directions at a recording's start, but for those of the reference and bad channels."""
    info = recording.info
    present = tuple(name for name in channels if name in info.ch_names)
    start_s = next((block.onset_s for block in recording.blocks()), None)
    if len(present) < 3 or start_s is None or info.sfreq < 2:
        return 0
    plain = replace(
        spec, channels=present, preprocessing=Preprocessing(), sfreq=info.sfreq, hop_s=spec.window_s
    )
    signal = preprocess(plain, Excerpt(recording, start_s, start_s + _OPENING_S), leave_out=True)
    known = np.isfinite(signal)
    rows = 2 * known.sum(axis=1) > signal.shape[1]
    signal = signal[rows][:, known[rows].all(axis=0)]
    if len(signal) < 3 or signal.shape[1] < _SAMPLES_PER_CHANNEL * len(signal):
        return 0
    powers = np.linalg.eigvalsh(np.cov(signal - signal.mean(axis=0)))[1:]
    return count_empty(powers / powers.mean()) if powers.mean() > SILENT else 0
