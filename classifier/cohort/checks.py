"""What is doubtful about a cohort before any model is fitted, in sentences for the user."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from statistics import median_low

import numpy as np
from msgspec import Struct

from classifier.cohort.columns import is_blank, read_column, recurs
from classifier.cohort.covariates import Covariate, assess
from classifier.cohort.forms import CohortRow, further_columns
from classifier.cohort.inspection import Inspection
from classifier.cohort.pairs import are_kinds_of_people, look_alikes
from classifier.cohort.spelling import fold, some

_SAID_APART = 3
_DATED = re.compile(r"(?=.{6,30}$)(?=.*\b(19|20)\d\d\b|\d\d?([./-])\w+\2\d\d$)(?!.*\.[a-z]{3,4}$)")


class FileProperty(Struct, frozen=True):
    """A property of a recording, such as its sampling rate, that may reveal the label."""

    title: str
    unit: str
    read: Callable[[Inspection], str]


def _length_s(seen: Inspection) -> str:
    return f"{seen.info.n_samples / seen.info.sfreq:.0f}" if seen.info.n_samples else ""


FILE_PROPERTIES = {
    "rate": FileProperty("sampling rate", " Hz", lambda seen: f"{seen.info.sfreq:.4g}"),
    "montage": FileProperty("montage", "", lambda seen: " ".join(sorted(seen.info.ch_names))),
    "filters": FileProperty("filters in the header", "", lambda seen: seen.info.filters or "none stated"),
    "cutoff": FileProperty(
        "low-pass filter seen in the signal", " Hz", lambda seen: f"{seen.cutoff_hz or ''}"
    ),
    "length": FileProperty("length of the recordings", " s", _length_s),
    "date": FileProperty("recording date", "", lambda seen: (seen.info.started or "")[:10]),
}


def assess_columns(entries: Sequence[CohortRow], classes: Sequence[str]) -> dict[str, Covariate]:
    """Return how well each extra column of the cohort's table predicts the label."""
    return {
        name: _assess([dict(entry.columns).get(name, "") for entry in entries], entries, classes)
        for name in further_columns(entries)
        # A table may have its conditions as its labels too.
        if fold(name) != "condition"
        or any(fold(dict(e.columns).get(name, "")) != fold(e.label) for e in entries)
    }


def assess_files(inspections: Mapping[CohortRow, Inspection], classes: Sequence[str]) -> dict[str, Covariate]:
    """Return how well each of ``FILE_PROPERTIES`` predicts the label."""
    found = {}
    for name, file_property in FILE_PROPERTIES.items():
        values = [file_property.read(seen) for seen in inspections.values()]
        if name == "montage":
            values = _short_montages(values, [len(seen.info.channels) for seen in inspections.values()])
        elif name == "cutoff":
            values = _without_jitter(values)
        elif name == "length" and any(entry.label == entry.condition for entry in inspections):
            # A protocol sets how long its conditions are.
            values = [""] * len(values)
        found[name] = _assess(values, list(inspections), classes, file_property.unit)
    return found


def _assess(
    values: Sequence[str], entries: Sequence[CohortRow], classes: Sequence[str], unit: str = ""
) -> Covariate:
    """Assess one value for each entry. A subject counts once under each label, with their first value."""
    own: dict[tuple[str, str], str] = {}
    for entry, value in zip(entries, values, strict=True):
        if is_blank(own.get((entry.subject, entry.label), "")):
            own[entry.subject, entry.label] = value
    return assess(list(own.values()), np.array([classes.index(label) for _, label in own]), unit)


def _short_montages(montages: Sequence[str], counts: Sequence[int]) -> list[str]:
    seen: dict[int, dict[str, int]] = defaultdict(dict)
    numbers = [seen[n].setdefault(each, len(seen[n]) + 1) for each, n in zip(montages, counts, strict=True)]
    return [
        f"{count} channels" + (f", set {number}" if len(seen[count]) > 1 else "")
        for count, number in zip(counts, numbers, strict=True)
    ]


def _without_jitter(values: Sequence[str]) -> list[str]:
    """Replace the numbers within a tenth of the median by the median."""
    middle = median_low([float(value) for value in values if value] or [0.0])
    return [
        value and f"{middle if abs(float(value) - middle) < middle / 10 else float(value):g}"
        for value in values
    ]


def warn_of_covariates(
    columns: Mapping[str, Covariate], files: Mapping[str, Covariate], classes: Sequence[str]
) -> list[str]:
    def contrast(found: Covariate) -> str:
        return "; ".join(f"{label}: {text}" for label, text in zip(classes, found.by_class, strict=True))

    warnings = [
        f"The column {name} alone predicts the label (AUC {found.auc:.2f}; {contrast(found)}). "
        f"A difference in the EEG may be due to {name}. Match the groups on it"
        + (", or give it to compare with --adjust." if (found.auc or 0) < 1 else ".")
        for name, found in columns.items()
        if found.predicts_label
    ]
    predictive = [
        f"the {FILE_PROPERTIES[name].title} (AUC {found.auc:.2f}; {contrast(found)})"
        for name, found in files.items()
        if found.predicts_label
    ]
    if predictive:
        warnings.append(
            f"The label can be predicted from {' and from '.join(predictive)}. The groups seem to differ in "
            "lab, equipment or procedure, and any result may show only that. Record both groups alike."
        )
    return warnings


def warn_of_unread(entries: Sequence[CohortRow]) -> list[str]:
    """Name the cells that the check against the label could not use, and that may so hide a confound."""
    warnings = []
    for name in further_columns(entries):
        cells = dict.fromkeys((e.subject, e.label, dict(e.columns).get(name, "")) for e in entries)
        values = [value for *_, value in cells if not is_blank(value)]
        column = read_column(values)
        if recurs(values):
            continue
        if column.strays:
            warnings.append(
                f"The column {name} holds {column.kind}s, but also {some(column.strays, limit=3)}. It is "
                "checked against the label without those. Correct them, or leave them empty."
            )
        elif column.kind == "category" and 2 * sum(bool(_DATED.match(v)) for v in values) > len(values):
            warnings.append(
                f"The column {name} seems to hold dates, but {values[0]} is not understood as one, so a "
                "difference in it between the classes would go unseen. Write them as 2024-03-31."
            )
    return warnings


def warn_of_pairing(entries: Sequence[CohortRow], classes: Sequence[str]) -> list[str]:
    """Warn of a paired design whose labels are kinds of people, who may only have been numbered alike."""
    both = set.intersection(*({e.subject for e in entries if e.label == label} for label in classes))
    if not (both and are_kinds_of_people(classes)):
        return []
    return [
        f"{some(sorted(both), limit=3)} are under {'both' if len(classes) == 2 else 'all of'} "
        f"{' and '.join(classes)}, so each is treated as one person "
        "in a paired design. If the groups were only numbered alike, give everyone their own subject code."
    ]


def warn_of_look_alikes(inspections: Mapping[CohortRow, Inspection], classes: Sequence[str]) -> list[str]:
    """Warn of subjects whose EEG is so alike that they may be one person."""
    signed = {entry: seen.signature for entry, seen in inspections.items() if seen.signature is not None}
    if len({len(each) for each in signed.values()}) != 1:
        return []
    labels = np.array([classes.index(entry.label) for entry in signed])
    pairs = look_alikes(np.array(list(signed.values())), labels, [entry.subject for entry in signed])
    if not pairs:
        return []
    return [
        "These subjects' EEG is so alike that each pair may be the same person: "
        f"{some([' and '.join(pair) for pair in pairs], '; ', 5)}. If so, give both the same subject code "
        "in a cohort table, even if their labels differ. "
        "Otherwise a model is tested on people whom it was trained on."
    ]


def warnings_of_sources(inspections: Mapping[CohortRow, Inspection]) -> list[str]:
    """Return what the readers said of the recordings. What many have in common is said once."""
    kinds: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for entry, seen in inspections.items():
        for warning in seen.info.warnings:
            named = warning if seen.info.name in warning else f"{entry.where}: {warning}"
            kinds[re.sub(r"[\d.,]", "", warning.replace(seen.info.name, ""))].append((seen.info.name, named))
    warnings = []
    for (_, first), *others in kinds.values():
        if len(others) < _SAID_APART:
            warnings += [first, *(text for _, text in others)]
        else:
            warnings.append(f"{first} The same applies to {', '.join(name for name, _ in others)}.")
    return warnings
