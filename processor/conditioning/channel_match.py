"""Match a source's channels and rate to what a specification needs."""

import numpy as np

from processor.spec import Spec
from streamer.montage.channels import pair_in
from streamer.montage.positions import position
from streamer.source import Floats, SourceInfo

MAX_INTERPOLATED_SHARE = 0.2


def missing_channels(spec: Spec, info: SourceInfo) -> tuple[str, ...]:
    """Return the channels that the specification needs and the source does not have."""
    present = set(info.ch_names)
    return tuple(name for name in spec.channels if name not in present)


def channels_to_interpolate(spec: Spec, info: SourceInfo, *, interpolate: bool) -> tuple[str, ...]:
    """Return the channels to interpolate: those lacking, and those marked as bad if that is not too many."""
    missing = missing_channels(spec, info)
    with_bads = tuple(name for name in spec.channels if name in missing or name in info.bads)
    return with_bads if interpolate and _repairable(spec, with_bads) else missing


def _repairable(spec: Spec, missing: tuple[str, ...]) -> bool:
    return len(missing) <= MAX_INTERPOLATED_SHARE * len(spec.channels) and all(map(position, spec.channels))


def mismatch_reason(spec: Spec, info: SourceInfo, *, interpolate: bool = False) -> str | None:
    """Return why the source cannot be analysed with this specification, or None if it can."""
    missing = missing_channels(spec, info)
    most = int(MAX_INTERPOLATED_SHARE * len(spec.channels))
    repairable = _repairable(spec, missing)
    if missing and not (interpolate and repairable):
        has = ", ".join(info.ch_names[:32]) + (", ..." if len(info.ch_names) > 32 else "")
        repair = "estimate the missing ones with --interpolate, " if repairable else ""
        limit = f" At most {most} can be interpolated." if interpolate else ""
        return (
            f"{info.name} lacks {', '.join(missing)}, which this model needs.{limit} "
            f"It has: {has or 'no EEG channel'}. "
            f"{_remedy(missing, info)}, {repair}or train a model on this montage."
        )
    highest_hz = min(spec.preprocessing.lowpass_hz or np.inf, 0.45 * spec.sfreq)
    if info.sfreq < 2 * highest_hz:
        return (
            f"{info.name} is sampled at {info.sfreq:g} Hz, too slowly for this model, which uses frequencies "
            f"up to {highest_hz:g} Hz. If that rate is wrong, give the right one with --sfreq."
        )
    return None


def _remedy(missing: tuple[str, ...], info: SourceInfo) -> str:
    """Return advice on missing channels. Renaming is not advised where it would confuse pairs and sites."""
    pairs = [pair for name in info.ch_names if (pair := pair_in(name))]
    if not any(map(pair_in, missing)):
        if 2 * len(pairs) > len(info.channels) or {site for pair in pairs for site in pair} >= set(missing):
            return (
                "A bipolar channel is the difference between two electrodes, and stands for neither. "
                "Export it in a referential montage"
            )
    elif {site for name in missing for site in pair_in(name)} <= set(info.ch_names):
        return "The model needs bipolar channels, each the difference between two electrodes. Export those"
    return "Name its channels with --channels"


def interpolation_matrix(present: tuple[str, ...], wanted: tuple[str, ...]) -> Floats:
    """Return the (wanted, present) matrix that keeps present channels and estimates the rest by splines."""
    import mne  # Slow to import, and only this function needs it.

    info = mne.create_info(list(wanted), 1.0, "eeg")
    sites = {name: 0.095 * np.array(position(name)) for name in wanted}
    info.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"), verbose="error")
    info["bads"] = [name for name in wanted if name not in present]
    # Interpolation is linear, so its response to an impulse on each channel is its matrix.
    impulses = np.array([[float(row == column) for column in present] for row in wanted])
    raw = mne.io.RawArray(impulses, info, verbose="error")
    return np.asarray(raw.interpolate_bads(origin=(0.0, 0.0, 0.0), verbose="error").get_data())
