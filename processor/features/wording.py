"""A feature's name in words, and its unit, for wherever a person reads it."""

import re
from collections.abc import Iterable

from processor.features.family import FamilySettings
from processor.features.names import WHOLE_SCALP, split
from processor.features.registry import FAMILIES

_TITLES = {
    "abs_difference": "sum of absolute differences",
    "alpha_peak_hz": "peak alpha frequency",
    "band_power": "power",
    "correlation": "map correlation",
    "ddtf": "dDTF",
    "dfa": "DFA exponent",
    "dtf": "DTF",
    "gpdc": "GPDC",
    "higuchi_fd": "Higuchi dimension",
    "hjorth_activity": "Hjorth activity",
    "hjorth_complexity": "Hjorth complexity",
    "hjorth_mobility": "Hjorth mobility",
    "katz_fd": "Katz dimension",
    "mean_gfp": "mean field power",
    "order": "MVAR order",
    "pdc": "PDC",
    "petrosian_fd": "Petrosian dimension",
    "plv": "PLV",
    "rms": "RMS amplitude",
    "shannon_entropy": "Shannon entropy",
    "spectrum_std": "spectrum SD",
    "std": "standard deviation",
    "whiteness": "MVAR whiteness",
    "wpli": "wPLI",
}
_AMPLITUDES = {"mean", "std", "minimum", "maximum", "rms", "abs_difference", "mean_gfp"}
_POWERS = {"variance": "µV²", "hjorth_activity": "µV²", "band_power": "µV²"}
_POWERS |= dict.fromkeys(("spectrum_mean", "spectrum_std"), "µV²/Hz")
_UNITS = {
    **dict.fromkeys(("spectral_centroid", "spectral_edge", "peak_frequency", "alpha_peak_hz"), "Hz"),
    **dict.fromkeys(("shannon_entropy", "wavelet_entropy", "ste"), "bits"),
    **dict.fromkeys(("relative_power", "coverage"), "share"),
    "band_ratio": "ratio",
    "occurrence": "per s",
    "duration": "s",
    "alpha_asymmetry": "ln ratio",
}
_BANDED = re.compile(r"(band_power|relative_power|band_ratio)_(.+)")


def describe(name: str) -> str:
    """Return a feature's name in words.

    >>> describe("mvar/gpdc/alpha/O1>O2")
    'Alpha GPDC, O1 to O2'
    >>> describe("multiscale/band_ratio_theta_alpha/Cz"), describe("microstates/duration/C")
    ('Theta/alpha power ratio at Cz', 'Microstate C duration')
    >>> describe("resting/alpha_asymmetry/F4~F3"), describe("resting/band_power_theta/frontal")
    ('Alpha asymmetry, F4 minus F3', 'Theta power, frontal')
    >>> describe("phase/wpli/alpha/frontal~parietal"), describe("phase/plv/beta/global~global")
    ('Alpha wPLI, frontal with parietal', 'Beta PLV, whole scalp')
    """
    quantity, place = parts = split(name)
    if quantity == "microstates/transition":
        return f"Microstate transition, {' to '.join(parts.ends)}"
    if parts.family == "microstates":
        return f"Microstate {place} {_title(quantity.partition('/')[2])}"
    title = describe_quantity(quantity)
    if quantity == "resting/alpha_asymmetry":
        return f"{title}, {' minus '.join(parts.ends)}"
    if parts.is_regional and len(set(parts.ends)) == 1:
        region = "within " * (len(parts.ends) > 1) + parts.ends[0]
        return f"{title}, {'whole scalp' if parts.ends[0] == WHOLE_SCALP else region}"
    if len(set(parts.ends)) < 2:
        return f"{title} at {parts.ends[0]}" if place else title
    return f"{title}, {(' to ' if parts.directed else ' with ').join(parts.ends)}"


def describe_quantity(quantity: str) -> str:
    """Return what a feature measures in words.

    >>> describe_quantity("multiscale/relative_power_alpha1")
    'Alpha1 relative power'
    """
    match quantity.split("/"):
        case ["ste", band]:
            words = f"{band} transfer entropy"
        case ["covariance", band]:
            words = f"{band} log covariance"
        case ["mvar" | "phase", measure, band]:
            words = f"{band} {_title(measure)}"
        case ["microstates", kind]:
            words = f"microstate {_title(kind)}"
        case ["multiscale" | "resting", kind] if found := _BANDED.fullmatch(kind):
            ratio = f"{found[2].replace('_', '/', 1)} power ratio"
            words = ratio if found[1] == "band_ratio" else f"{found[2]} {_title(found[1])}"
        case [family, kind] if family not in FAMILIES:
            words = family if kind == "value" else f"{family} {kind}"
        case parts:
            words = " ".join(map(_title, parts[1:] or parts))
    return words[:1].upper() + words[1:].replace("_", " ")


def unit(name: str, *, gain_free: bool = False, log_power: bool = False) -> str:
    """Return a feature's unit under its family's options, or "" for a plain number or a lab's own.

    >>> unit("multiscale/band_power_alpha/O1"), unit("multiscale/band_power_alpha/O1", log_power=True)
    ('µV²', 'log10 µV²')
    """
    family, _, kind = split(name)[0].partition("/")
    kind = found[1] if (found := _BANDED.fullmatch(kind)) else kind
    if family not in ("multiscale", "microstates", "resting"):
        return _UNITS.get(family, "") if family in FAMILIES else ""
    if kind == "aperiodic_offset":
        return "log10 relative" if gain_free else "log10 µV²/Hz"
    if kind in _AMPLITUDES or kind in _POWERS:
        plain = "relative" if gain_free else _POWERS.get(kind, "µV")
    else:
        plain = _UNITS.get(kind, "")
    is_ratio = family == "multiscale" and kind in ("relative_power", "band_ratio")
    logged = log_power and (kind in _POWERS or is_ratio)
    return f"log10 {plain}" if logged else plain


def unit_in(families: Iterable[FamilySettings], name: str) -> str:
    """Return a feature's unit under the options that its family has among these."""
    family = next((each for each in families if each.name == split(name).family), None)
    return unit(name, **{key: getattr(family, key, False) for key in ("gain_free", "log_power")})


def _title(key: str) -> str:
    return _TITLES.get(key, key.replace("_", " "))
