"""Turns a spectrum and a frame's flat features into what the page and the report draw.

A bad channel has no features, and a model may use only some, so any number here may be NaN, which JSON
shows as null.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import groupby

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from dashboard.state.room import Room
from processor.features.bands import nominal_hz
from processor.features.microstates.options import STATES
from processor.features.names import family_of, split
from processor.features.ste.settings import SteSettings
from processor.messages import MonitoringSpec
from streamer.source import Indices

BANDS_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
MEASURES = {"ste": "STE", "mvar/gpdc": "GPDC", "mvar/ddtf": "dDTF", "mvar/pdc": "PDC", "mvar/dtf": "DTF"}
STRONGEST_LINKS = 12

_TOP_HZ = 70.0
SEQUENCE_S = 4.0
_FLOOR_UV2_PER_HZ = 1e-12


class BandPower(Struct, frozen=True):
    """A band, and each channel's power in it as a ``share`` of its power in all the bands."""

    name: str
    low_hz: float
    high_hz: float
    share: list[float]


class SpectrumView(Struct, frozen=True):
    """Each channel's spectrum, as a row of ``db`` relative to 1 square microvolt per hertz."""

    channels: tuple[str, ...]
    hz: list[float]
    db: list[list[float]]
    bands: list[BandPower]
    bad: list[str]
    """These have no share in any band, so that they set no colour scale."""


class Matrix(Struct, frozen=True):
    """A measure's ``values[source][target]`` in one band, and its strongest (source, target, value)."""

    measure: str
    band: str
    values: list[list[float]]
    strongest: list[tuple[str, str, float]]
    channels: tuple[str, ...]
    quantity: str
    """What the features' names begin with."""
    directed: bool
    """False for STE with a step of one sample, which often points the wrong way."""


class MicrostateView(Struct, frozen=True):
    """Maps A to D and their parameters. ``sequence`` has runs of (state, seconds), the newest last."""

    channels: tuple[str, ...]
    maps: list[list[float]]
    coverage: list[float]
    duration_ms: list[float]
    occurrence_hz: list[float]
    sequence: list[tuple[int, float]]


class LatestView(Struct, frozen=True):
    """A view, and the end of the signal that it comes from. Both are None while there is nothing to show."""

    t_end: float | None = None
    view: SpectrumView | list[Matrix] | MicrostateView | None = None


def spectrum(
    density: NDArray[np.floating], step_hz: float, channels: tuple[str, ...], bad: Collection[str] = ()
) -> SpectrumView:
    """Return the spectrum to draw. ``density`` is a Spectrum message's values, channel after channel."""
    power = np.nan_to_num(density.astype(float).reshape(len(channels), -1), posinf=0).clip(0)
    true_hz = step_hz * np.arange(power.shape[1])
    hz = nominal_hz(true_hz)
    top_hz = float(hz[-1])
    edges = {name: (low, min(high, top_hz)) for name, (low, high) in BANDS_HZ.items() if low < top_hz}
    in_band = {name: power[:, (low <= hz) & (hz < high)].sum(axis=1) for name, (low, high) in edges.items()}
    total = sum(in_band.values(), np.zeros(len(power)))
    total[(total == 0) | np.isin(channels, list(bad))] = math.nan
    shown = (hz > 0) & (hz <= _TOP_HZ)
    db = 10 * np.log10(np.where(power > _FLOOR_UV2_PER_HZ, power, math.nan)[:, shown])
    bands = [BandPower(name, *edges[name], (in_band[name] / total).round(4).tolist()) for name in edges]
    return SpectrumView(channels, true_hz[shown].tolist(), db.round(1).tolist(), bands, sorted(bad))


def connectivity(values: NDArray[np.floating], monitoring: MonitoringSpec) -> list[Matrix]:
    """Return a matrix for each directed measure and band of which there is any feature."""
    channels, padded = monitoring.pairwise, np.append(values.astype(float), math.nan)
    one_step = any(isinstance(each, SteSettings) and each.step == 1 for each in monitoring.spec.families)
    matrices = []
    for (measure, band), columns in _link_columns(monitoring.feature_names, channels).items():
        links = padded[columns].round(9)
        ranked = np.argsort(-links, axis=None, kind="stable")[:STRONGEST_LINKS]
        ends = (divmod(int(place), len(channels)) for place in ranked)
        strongest = [(channels[a], channels[b], float(links[a, b])) for a, b in ends if links[a, b] > -np.inf]
        directed = not (measure == "ste" and one_step)
        matrices.append(
            Matrix(
                MEASURES[measure], band, links.tolist(), strongest, channels, f"{measure}/{band}", directed
            )
        )
    return matrices


@lru_cache(maxsize=16)
def _link_columns(names: tuple[str, ...], channels: tuple[str, ...]) -> dict[tuple[str, str], Indices]:
    """Return for each measure and band the column of each (source, target), or -1."""
    place = {name: number for number, name in enumerate(channels)}
    found: defaultdict[tuple[str, str], Indices] = defaultdict(lambda: np.full((len(place),) * 2, -1))
    for column, name in enumerate(map(split, names)):
        measure, _, band = name.quantity.rpartition("/")
        if measure in MEASURES and name.directed:
            source, target = name.ends
            if source in place and target in place and source != target:
                found[measure, band][place[source], place[target]] = column
    return dict(sorted(found.items(), key=lambda item: list(MEASURES).index(item[0][0])))


def microstates(
    values: NDArray[np.floating], maps: bytes, hops: Iterable[bytes], monitoring: MonitoringSpec
) -> MicrostateView | None:
    """Return the microstates to draw, if maps exist. ``hops`` are the sequences of consecutive windows."""
    spec = monitoring.spec
    if len(maps) != 4 * len(STATES) * len(spec.channels):
        return None
    samples = b"".join(hops)[-round(SEQUENCE_S * spec.sfreq) :]
    columns = _microstate_columns(monitoring.feature_names)

    def quantity(name: str, scale: float = 1.0) -> list[float]:
        places = (columns.get(f"microstates/{name}/{state}") for state in STATES)
        return [math.nan if place is None else scale * float(values[place]) for place in places]

    heights = np.frombuffer(maps, "<f4").astype(float).reshape(len(STATES), -1)
    # A channel that was bad while the maps were fitted is 0 in them all.
    heights[:, ~heights.any(axis=0)] = math.nan
    return MicrostateView(
        spec.channels,
        heights.round(5).tolist(),
        quantity("coverage"),
        quantity("duration", 1000),
        quantity("occurrence"),
        [(state, len(list(run)) / spec.sfreq) for state, run in groupby(samples)],
    )


@lru_cache(maxsize=16)
def _microstate_columns(names: tuple[str, ...]) -> dict[str, int]:
    return {name: column for column, name in enumerate(names) if family_of(name) == "microstates"}


def latest_spectrum(room: Room) -> LatestView:
    if (montage := room.montage) is None or (newest := montage.spectrum) is None:
        return LatestView()
    density = np.frombuffer(newest.montage or newest.data, "<f4")
    view = spectrum(density, newest.step_hz, montage.spectrum_channels(newest), montage.spoilt)
    return LatestView(newest.t_end, view)


def latest_connectivity(room: Room) -> LatestView:
    if (montage := room.montage) is None or (features := montage.features) is None:
        return LatestView()
    return LatestView(features.t_end, connectivity(features.values, montage.monitoring))


def latest_microstates(room: Room) -> LatestView:
    if (montage := room.montage) is None or (features := montage.features) is None:
        return LatestView()
    view = microstates(features.values, features.maps, montage.microstates, montage.monitoring)
    return LatestView(features.t_end, view)
