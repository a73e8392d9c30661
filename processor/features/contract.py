"""What the engine relies on in a feature family, as checks. They apply to ours and to a lab's own alike."""

from collections.abc import Callable, Iterator

import numpy as np
from msgspec.structs import replace

from processor.features.family import Family, FamilySettings, Layout
from processor.features.function.rolling import FunctionFamily
from processor.features.function.settings import FunctionSettings
from processor.features.names import split
from streamer.errors import InputError
from streamer.source import Floats, Signal

AWKWARD: dict[str, Callable[[Signal], Signal]] = {
    "zeros": np.zeros_like,
    "a constant": lambda x: np.full_like(x, 30_000.1),
    "one flat channel": lambda x: np.vstack([0 * x[:1], x[1:]]),
    "two bridged channels": lambda x: np.vstack([x[-1:], x[1:]]),
    "channels that are all alike": lambda x: x[[0] * len(x)],
    "an average reference": lambda x: x - x.mean(axis=0),
    "signal that goes flat": lambda x: np.where(np.arange(x.shape[1]) < 50, x, 187_500.3),
    "one spike": lambda x: np.where(np.arange(x.shape[1]) == 400, 1e5 * x, 0.0),
    "a pure tone": lambda x: x[:, :1] * np.sin(2 * np.pi * np.arange(x.shape[1]) / 8),
    "a ramp": lambda x: x[:, :1] * np.arange(x.shape[1]),
    "two levels": np.sign,
    "tiny values": lambda x: 1e-30 * x,
    "a filter's tail": lambda x: 1e-160 * x,
    "huge values": lambda x: 1e12 * x,
}
_WINDOWS_AND_HOPS_S = (5, 0), (5, 5), (7.3, 2), (5, 31), (60, 7), (60, 60)


def names_match_the_values(settings: FamilySettings, layout: Layout) -> None:
    family = build_fitted(settings, layout)
    values = all_values(family, layout, signal_for(layout))
    _require(len(set(family.names)) == len(family.names) > 0, "Its names are not distinct")
    _require(
        all(name.startswith(f"{settings.name}/") for name in family.names), "A name has the wrong prefix"
    )
    _require(values.shape == (3, len(family.names)), "Its values do not match its names in number")
    _require(np.isfinite(values).any() and (values[0] != values[2]).any(), "Its values ignore the signal")


def awkward_signal_gives_values(settings: FamilySettings, layout: Layout) -> None:
    for kind, spoil in AWKWARD.items():
        _require_values(settings, layout, spoil(signal_for(layout)), kind)


def any_window_and_hop_is_served(settings: FamilySettings, layout: Layout) -> None:
    for window_s, hop_s in _WINDOWS_AND_HOPS_S:
        other = _timed(layout, window_s, hop_s)
        _require_values(settings, other, signal_for(other), f"a window of {window_s:g} s")


def reset_forgets_everything(settings: FamilySettings, layout: Layout) -> None:
    layout = _timed(layout, 12.5, 2)
    family, signal = build_fitted(settings, layout), signal_for(layout)
    expected = all_values(family, layout, signal)
    for length in 100, signal.shape[1] * 2:
        family.reset()
        all_values(family, layout, 500 + 40 * coloured_noise(len(signal), length, seed=1))
        family.reset()
        _require_same(
            all_values(family, layout, signal), expected, "The same signal gives other values later"
        )


def an_artifact_is_forgotten(settings: FamilySettings, layout: Layout) -> None:
    for window_s, hop_s in (10, 1), (14.5, 2):
        other = _timed(layout, window_s, hop_s)
        signal = signal_for(other, n_windows=int(120 / hop_s))
        signal[:, 300:400] *= 1e6
        # The fresh family starts a minute before the last window, which lets its filters settle.
        later = signal[:, round(60 / hop_s) * other.hop :]
        rolled, fresh = (_last(build_fitted(settings, other), other, each) for each in (signal, later))
        _require_same(rolled, fresh, "An artifact of two minutes before still moves its values", 1e-6, 1e-8)


def reading_values_changes_nothing(settings: FamilySettings, layout: Layout) -> None:
    layout = _timed(layout, 12, 1)
    family, signal = build_fitted(settings, layout), signal_for(layout, n_windows=15)
    for _ in window_ends(family, layout, signal):
        family.values()[:] = np.nan
    unread = _last(build_fitted(settings, layout), layout, signal)
    _require_same(family.values(), unread, "A window's values depend on the calls before it")


def blocks_are_neither_changed_nor_kept(settings: FamilySettings, layout: Layout) -> None:
    layout = _timed(layout, 10, 1)
    family, signal = build_fitted(settings, layout), signal_for(layout, n_windows=1)
    for block in np.split(signal, range(layout.first_block, layout.window, layout.hop), axis=1):
        family.push(lent := block.copy())
        _require(np.array_equal(lent, block), "It changes the samples that it is given")
        lent[:] = np.nan
    expected = _last(build_fitted(settings, layout), layout, signal)
    _require_same(family.values(), expected, "The same window gives other values in a second run")


def a_bad_channel_spoils_only_its_own(settings: FamilySettings, layout: Layout) -> None:
    family, signal = build_fitted(settings, layout), signal_for(layout)
    sound = _last(family, layout, signal)
    family.reset()
    family.keep_only(np.arange(len(signal)) > 0)
    signal[0] = 0
    values = _last(family, layout, signal)
    _require(_has_answered(family), f"With a bad channel: {family.failure}")
    others = [
        bool(ends) and layout.ch_names[0] not in ends for ends in (split(n).channels for n in family.names)
    ]
    _require(
        not (np.isnan(values) & np.isfinite(sound))[others].any(),
        "The NaN of a bad channel spreads to the others' values",
    )


CHECKS = (
    names_match_the_values,
    awkward_signal_gives_values,
    any_window_and_hop_is_served,
    reset_forgets_everything,
    an_artifact_is_forgotten,
    reading_values_changes_nothing,
    blocks_are_neither_changed_nor_kept,
    a_bad_channel_spoils_only_its_own,
)
"""Each takes settings and a layout, and raises AssertionError with the fault."""


def faults(settings: FamilySettings, layout: Layout) -> Iterator[str]:
    """Yield what each check finds wrong."""
    for check in CHECKS:
        try:
            check(settings, layout)
        except (AssertionError, InputError) as error:
            yield str(error)


def coloured_noise(n_channels: int, n_samples: int, seed: int = 0) -> Signal:
    """Return mixed noise of about 20 microvolts whose power falls with frequency."""
    from scipy.signal import lfilter

    rng = np.random.default_rng(seed)
    mixing = np.eye(n_channels) + 0.3 * rng.normal(size=(n_channels, n_channels))
    return np.asarray(10 * mixing @ lfilter([1], [1, -0.8], rng.normal(size=(n_channels, n_samples))))


def signal_for(layout: Layout, n_windows: int = 3) -> Signal:
    """Return coloured noise that lasts for so many windows."""
    return coloured_noise(len(layout.ch_names), layout.window + (n_windows - 1) * layout.hop)


def build_fitted(settings: FamilySettings, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
    """Return the family, fitted to noise if it needs fitting."""
    training = coloured_noise(len(layout.ch_names), 2 * layout.window, seed=9)
    return settings.fitted(layout, [training]).build(layout, wanted)


def window_ends(family: Family, layout: Layout, signal: Signal) -> Iterator[int]:
    """Push ``signal`` block by block, and yield the sample number at the end of each whole window."""
    start = 0
    for end in range(layout.first_block, signal.shape[1] + 1, layout.hop):
        family.push(signal[:, start:end].copy())
        start = end
        if end >= layout.window:
            yield end


def all_values(family: Family, layout: Layout, signal: Signal) -> Floats:
    """Return (windows, features)."""
    return np.array([family.values() for _ in window_ends(family, layout, signal)])


def _last(family: Family, layout: Layout, signal: Signal) -> Floats:
    list(window_ends(family, layout, signal))
    return family.values()


def _timed(layout: Layout, window_s: float, hop_s: float) -> Layout:
    return replace(layout, window=round(window_s * layout.sfreq), hop=round(hop_s * layout.sfreq) or 1)


def _require_values(settings: FamilySettings, layout: Layout, signal: Signal, given: str) -> None:
    """A lab's function may say with NaN that there is no value."""
    family = build_fitted(settings, layout)
    for _ in window_ends(family, layout, signal):
        finite = np.isfinite(family.values()).all()
        _require(_has_answered(family), f"Given {given}: {family.failure}")
        _require(finite or isinstance(settings, FunctionSettings), f"Given {given}, a value is not finite")


def _has_answered(family: Family) -> bool:
    return family.has_answered if isinstance(family, FunctionFamily) else family.failure is None


def _require_same(
    found: Floats, expected: Floats, fault: str, rtol: float = 1e-9, atol: float = 1e-12
) -> None:
    _require(np.allclose(found, expected, rtol, atol, equal_nan=True), fault)


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault.rstrip(".") + ".")
