"""The contract tests of feature families, for a lab's own."""

from collections.abc import Sequence

from processor.features import contract
from processor.features.family import Layout
from processor.features.registry import FamilyChoice, choose_families, default_settings
from streamer.montage.channels import TEN_TWENTY
from streamer.montage.spelling import rename_sites


def check_family(
    family: FamilyChoice, *, ch_names: Sequence[str] | None = None, sfreq: float = 250.0
) -> None:
    """Put a family through the checks that eegwatch's own pass, and raise ``AssertionError`` with any faults.

    It must cope with flat, bridged and bad channels and with any window, and give the same values for the
    same window, whatever came before.

    Args:
        family: A function of a (channels, samples) window, ``FILE.py:FUNCTION``, or a family's name.
        ch_names: The channels to try it on. By default the 19 of the 10-20 system.
        sfreq: The rate to try it at, in Hz.

    >>> def peak(window):
    ...     return abs(window).max(axis=1)
    >>> check_family(peak)
    """
    (name,) = choose_families(family)
    channels = tuple(map(rename_sites, ch_names or TEN_TWENTY))
    layout = Layout(ch_names=channels, sfreq=sfreq, window=round(10 * sfreq), hop=round(sfreq))
    if found := dict.fromkeys(contract.faults(default_settings(name), layout)):
        raise AssertionError("\n- ".join([f"The family {name} breaks its contract:", *found]))
