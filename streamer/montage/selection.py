"""Sort a source's channels into EEG, auxiliary and unused, and find the scale of each.

Files, live streams and boards all come through here, so that one description gives one result.
"""

from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.montage import units
from streamer.montage.auxiliary import auxiliary_kind
from streamer.montage.channels import (
    identify,
    is_between_ears,
    may_be_eeg,
    names_an_electrode,
    plain_name,
    repeated_sites,
    unique_name,
)
from streamer.montage.nets import net_positions
from streamer.montage.positions import position
from streamer.montage.spelling import NEWER, own_names, rename_sites
from streamer.source import AuxiliaryChannel, Channel, Overrides, Place


class ChannelSelection(Struct, frozen=True):
    """The channels that are used, by their index in the source."""

    eeg: dict[int, Channel]
    auxiliary: dict[int, AuxiliaryChannel]
    scales: dict[int, float | None]
    """What turns each one's numbers into microvolts, or codes. None where the source gives no unit."""
    unused: tuple[str, ...]
    """The labels of the rest."""
    warnings: tuple[str, ...]


def select_channels(
    name: str,
    labels: Sequence[str],
    types: Sequence[str] | None,
    stated_units: Sequence[str],
    overrides: Overrides,
    places: Mapping[str, Place] | None = None,
    *,
    live: bool = False,
    replayed: bool = False,
) -> ChannelSelection:
    """Choose and name a source's channels, as the user says or else as the source does.

    ``places`` has the positions that the source gives, by label. Of the possible EEG that is left out, a
    warning names all if the source is ``live``, and otherwise what reads as an electrode. The EEG of a
    source that is ``replayed`` has been chosen once already.

    >>> chosen = select_channels("cap", ["O1", "ECG", "Temp"], None, ["uV", "mV", "C"], Overrides())
    >>> list(chosen.eeg), list(chosen.auxiliary), chosen.scales, chosen.unused
    ([0], [1], {0: 1.0, 1: 1000.0}, ('Temp',))
    """
    types = list(types or [""] * len(labels))
    checked_types = [
        "not a voltage" if overrides.unit is None and _is_other_quantity(unit) else kind
        for kind, unit in zip(types, stated_units, strict=True)
    ]
    eeg = identify(labels, checked_types)
    others = dict(enumerate(zip(labels, types, strict=True)))
    ears = {} if replayed else {i: c.name for i, c in eeg.items() if is_between_ears(c.name)}
    if len(ears) == len(eeg) or len(overrides.channels or ()) in (len(labels), len(eeg)):
        ears = {}
    eeg = {index: channel for index, channel in eeg.items() if index not in ears}
    possible = {index: label for index, label in enumerate(labels) if may_be_eeg(label, checked_types[index])}
    if overrides.channels is not None:
        given = _assign(name, len(labels), list(eeg), overrides.channels)
        eeg = _rename(name, labels, given)
        others |= {index: (label, "") for index, label in given.items()}
        possible = {index: label for index, label in given.items() if may_be_eeg(label, "eeg")}
    if not eeg:
        listing = ", ".join(
            f"{label} ({unit})" if units.is_stated(unit) else label
            for label, unit in zip(overrides.channels or labels, stated_units, strict=False)
        )
        raise InputError(
            f"{name} has no EEG channel. It has: {listing or 'no signals'}. "
            "If these are EEG, name them with --channels and give their unit with --unit."
        )
    places = places or net_positions([channel.name for channel in eeg.values()])
    eeg = {
        index: c if position(c.name) else replace(c, position=places.get(c.label) or places.get(c.name))
        for index, c in eeg.items()
    }
    given_scale = None if overrides.unit is None else units.parse_option(overrides.unit)
    scales = {index: given_scale or units.microvolts_per(stated_units[index]) for index in eeg}
    eeg_units = {stated_units[index] for index in eeg}
    taken = {channel.name for channel in eeg.values()}
    auxiliary = {}
    for index, (label, stated_type) in others.items():
        unit = stated_units[index].strip()
        kind = auxiliary_kind(label, stated_type, unit)
        if index in eeg or kind is None or (label == "-" and overrides.channels):
            continue
        if kind == "trigger":
            scales[index], unit = 1.0, ""
        elif given_scale and (stated_units[index] in eeg_units or not units.is_stated(unit)):
            scales[index], unit = given_scale, "uV"
        elif _is_other_quantity(unit):
            scales[index] = 1.0
        else:
            scales[index], unit = units.microvolts_per(unit), "uV"
        own_name = ears.get(index) or plain_name(label.strip(), index)
        auxiliary[index] = AuxiliaryChannel(unique_name(own_name, taken), kind, unit)
    unused = (plain_name(label.strip(), index) for index, label in enumerate(labels) if index not in scales)
    left_out = [
        plain_name(label.strip(), index)
        for index, label in possible.items()
        if index not in scales and (live or overrides.channels or names_an_electrode(label))
    ]
    warnings = _warnings(name, left_out, repeated_sites(possible[index] for index in eeg), eeg)
    return ChannelSelection(eeg, auxiliary, scales, tuple(unused), warnings)


def _warnings(
    name: str, left_out: list[str], repeated: list[str], eeg: dict[int, Channel]
) -> tuple[str, ...]:
    warnings = []
    if left_out:
        warnings.append(
            f"{name} has channels that are left out, since they are not named after sites as the others are: "
            f"{_some(left_out)}. To use one as EEG, give it a site's name with --channels."
        )
    if sites := rename_sites(_some(repeated), own_names(eeg.values())):
        warnings.append(
            f"{name} has the same sites more than once ({sites}), "
            "as when two people are recorded together. All are taken for one head, with one average "
            "reference. Keep one cap with --channels, giving - for each other channel."
        )
    return tuple(warnings)


def _some(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _is_other_quantity(unit: str) -> bool:
    return units.is_stated(unit) and units.microvolts_per(unit) is None


def _assign(name: str, count: int, eeg: Sequence[int], names: Sequence[str]) -> dict[int, str]:
    """Place the names of ``--channels``, which are for every channel or just those taken for EEG."""
    indices = range(count) if len(names) == count else eeg
    if len(names) != len(indices):
        of_which = f", {len(eeg)} of them EEG" if len(eeg) != count else ""
        raise InputError(
            f"--channels gives {len(names)} names, but {name} has {count} channels{of_which}. "
            "Give a name for each in the source's order, with - for one to leave out."
        )
    return {index: given or "-" for index, given in zip(indices, names, strict=True)}


def _rename(name: str, labels: Sequence[str], given: dict[int, str]) -> dict[int, Channel]:
    indices = list(given)
    renamed = identify(list(given.values()), ["eeg"] * len(given))
    if twice := [c.label for c in renamed.values() if "#" in c.name and "#" not in c.label]:
        raise InputError(f"--channels names {twice[0]} twice. Give each channel of {name} its own name.")
    return {
        indices[place]: Channel(
            channel.name,
            labels[indices[place]].strip() or channel.label,
            given=channel.label if rename_sites(channel.name, NEWER) != channel.name else None,
        )
        for place, channel in renamed.items()
    }
