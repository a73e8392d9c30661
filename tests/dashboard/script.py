"""Messages as a classifier would send them, with made-up values."""

import math
from itertools import permutations

import numpy as np
from msgspec.structs import replace

from classifier.messages import Decision, Influence, ModelSummary, Opening, Verdict
from dashboard.state.head_projection import flat_positions
from processor.features.microstates.settings import MicrostateSettings
from processor.features.multiscale.settings import MultiscaleSettings
from processor.features.mvar.settings import MvarSettings
from processor.features.ste.settings import SteSettings
from processor.messages import Frame, MonitoringSpec, MontageFeatures, Source, Spectrum, Waveforms
from processor.spec import Spec
from streamer.montage.channels import TEN_TWENTY
from streamer.source import Channel, SourceInfo

MARKUP = "<img src=x onerror=alert(1)>"
BANDS = ("delta", "theta", "alpha", "beta", "gamma")
SFREQ = 128.0


def opening(name="bed 1", *, analysis="a", channels=TEN_TWENTY, features=None, classes=("control", "case")):
    sites = np.array([flat_positions(channels).get(name, (0.1, 0.2)) for name in channels])
    maps = np.array([[1, 1], [-1, 1], [0, 1.4], [0, 0.3]]) @ sites.T
    maps[3] -= (sites**2).sum(axis=1) - 0.4
    families = SteSettings(), MvarSettings(), MicrostateSettings(maps=tuple(map(tuple, maps.tolist())))
    if features is None:
        features = [
            f"{measure}/{band}/{source}>{target}"
            for measure in ("ste", "mvar/gpdc", "mvar/ddtf")
            for band in BANDS
            for source, target in permutations(channels, 2)
        ]
        features += [f"microstates/{q}/{s}" for q in ("coverage", "duration", "occurrence") for s in "ABCD"]
    families = tuple(f for f in families if any(feature.startswith(f.name) for feature in features))
    info = SourceInfo(name=name, sfreq=250.0, channels=tuple(Channel(c, c) for c in channels), simulated=True)
    spec = Spec(channels=tuple(channels), sfreq=SFREQ, families=families)
    return Opening(
        source=Source(info=info, spec=spec, feature_names=tuple(features), analysis=analysis),
        model=ModelSummary(
            name="scripted", sha256="0" * 64, classes=classes, families=tuple(f.name for f in families)
        ),
    )


def decision(state="undecided", p=0.6, **changes):
    interval = None if p is None else (p**1.5, p**0.6)
    fields = {"reason": f"Scripted as {state}.", "thresholds": (0.15, 0.85), "clean_s": 42.0} | changes
    return Decision(state=state, p=p, interval=interval, **fields)


def verdict(index, *, usable=True, families=("ste", "mvar", "microstates"), **changes):
    p = 0.6 + 0.2 * math.sin(index / 9) + 0.1 * math.sin(index * 1.7)
    fields = {"p": None, "reason": "T3 is flat."}
    if usable:
        fields = {
            "p": p,
            "weight": 1.0,
            "families": {family: p ** (1 + number) for number, family in enumerate(families)},
            "influences": (Influence("ste/theta/C3>T3", 0.4), Influence("mvar/gpdc/alpha/O1>O2", -0.2)),
        }
    fields |= {"t_end": 10.0 + index, "decision": decision(p=0.6 + 0.1 * math.sin(index / 40))}
    return Verdict(index=index, usable=usable, **fields | changes)


def frame(start, index, values=None):
    random = np.random.default_rng(index)
    if values is None:
        values = random.random(len(start.source.feature_names)) ** 3
    sequence = np.repeat(random.integers(0, 4, 16), 8).astype("u1").tobytes()
    data = np.asarray(values, "<f4").tobytes()
    return Frame(
        index=index, t_end=10.0 + index, spec_hash="", data=data, sequences={"microstates": sequence}
    )


def monitored(channels=TEN_TWENTY, **info):
    """Return the opening of a source with no model."""
    source = opening(channels=channels).source
    names = [name for name in source.feature_names if not name.startswith("microstates")]
    names += [f"multiscale/{q}/{c}" for q in ("relative_power_alpha", "spectral_entropy") for c in channels]
    spec = replace(source.spec, families=(SteSettings(), MvarSettings(), MultiscaleSettings()))
    source = replace(
        source,
        info=replace(source.info, **info),
        spec=spec,
        feature_names=(),
        monitoring=MonitoringSpec(spec=spec, pairwise=tuple(channels), feature_names=tuple(names)),
        no_model="No model was chosen.",
    )
    return Opening(source=source, model=None)


def features(start, index):
    values = np.random.default_rng(index).random(len(start.source.monitoring.feature_names), "f4")
    return MontageFeatures(index=index, t_end=10.0 + index, data=values.tobytes())


def waveforms(t_end, *, seconds=1.0, n_channels=19):
    t = t_end - np.arange(round(seconds * SFREQ), 0, -1) / SFREQ
    noise = np.random.default_rng(round(10 * t_end)).normal(0, 4, (n_channels, len(t)))
    signal = noise + 12 * np.sin(2 * np.pi * 10 * t) * np.sin(t + np.arange(n_channels)[:, None])
    return Waveforms(t_start=t_end - seconds, sfreq=SFREQ, data=signal.astype("<f4").tobytes())


def spectrum(t_end, n_channels=19):
    hz = np.arange(129) / 2
    power = 30 / (1 + hz) + np.arange(1, n_channels + 1)[:, None] * np.exp(-((hz - 10) ** 2))
    return Spectrum(t_end=t_end, step_hz=0.5, data=power.astype("<f4").tobytes())
