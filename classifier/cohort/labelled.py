"""Labelled recordings of subjects, checked before any work is spent on them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort import checks
from classifier.cohort.columns import is_blank
from classifier.cohort.contrast import take_contrast
from classifier.cohort.covariates import Covariate
from classifier.cohort.forms import CohortRow, further_columns, list_cohort
from classifier.cohort.inspection import inspect_all
from classifier.cohort.pairs import is_paired
from classifier.cohort.parts import Parts, chosen_parts
from classifier.cohort.repeats import find_repeats
from classifier.cohort.sessions import PeopleIn, one_person_each
from classifier.cohort.spelling import as_argument, fold, some
from streamer.errors import InputError, printable
from streamer.progress import ProgressCallback
from streamer.readers import open_recording
from streamer.source import Recording

_CONTROL = re.compile(
    r"(healthy|normal)[ _-]?(controls?|subjects?|volunteers?)?|controls?|ctrl|ctl|con|hcs?|nc|cn|hv|norm"
    r"|td|typical|neurotypical|placebo|sham|unaffected|neg(ative)?|no|false|0"
)
_BASELINE = re.compile(r"before|pre|baseline|(eyes[ _-]?)?open|eo")


class Cohort(Struct, frozen=True):
    """A study's recordings with their subjects and labels, and what the checks on them found."""

    name: str
    classes: tuple[str, ...]
    """The negative class, then the positive one. Only a comparison may have one, or more than two."""
    rows: tuple[CohortRow, ...]
    left_out: tuple[str, ...] = ()
    """What was listed or found but is not among the rows, each with its reason, to be shown to the user."""
    warnings: tuple[str, ...] = ()
    covariates: dict[str, Covariate] = {}
    """How well each further column alone predicts the label."""
    files: dict[str, Covariate] = {}
    """The same for each of ``checks.FILE_PROPERTIES``."""
    groups: tuple[str, ...] = ()
    """In a comparison of conditions, the people's groups if several. The checks are then of these."""

    @property
    def subjects(self) -> list[tuple[str, str]]:
        """Each subject and label once, in the order of the rows."""
        return list(dict.fromkeys((row.subject, row.label) for row in self.rows))

    @property
    def paired(self) -> bool:
        return len({row.subject for row in self.rows}) < len(self.subjects)

    def column(self, name: str, option: str) -> list[str]:
        """Return a further column's value for each of ``subjects``. ``option`` is the one that named it."""
        names = further_columns(self.rows)
        found = next((column for column in names if fold(column) == fold(name)), None)
        if found is None:
            has = f"Its other columns are: {some(names, limit=20)}." if names else "Add it to its table."
            if "," in name and option != "--by":
                has += f" To name several, repeat {option} for each."
            raise InputError(f"Cohort {self.name} has no column {name} for {option}. {has}")
        values: dict[tuple[str, str], dict[str, str]] = {subject: {} for subject in self.subjects}
        for row in self.rows:
            if not is_blank(value := dict(row.columns).get(found, "")):
                values[row.subject, row.label].setdefault(fold(value), value)
        torn = [f"{who} has {' and '.join(own.values())}" for (who, _), own in values.items() if len(own) > 1]
        if torn:
            raise InputError(
                f"{option} needs one {found} for each subject, but {some(torn, '; ')}. "
                "Give all of a subject's rows the same value, or remove some."
            )
        return [next(iter(own.values()), "") for own in values.values()]


def load_cohort(
    path: Path,
    *,
    label_column: str | None = None,
    positive: str | None = None,
    classes: tuple[str, str] | None = None,
    min_subjects: int = 3,
    either_way: bool = False,
    parts: Parts = Parts(),  # noqa: B008
    contrast: str | Sequence[str] = (),
    opener: Callable[[Path], Recording] = open_recording,
    people_in: PeopleIn = lambda _: (),
    report: ProgressCallback | None = None,
) -> Cohort:
    """Read a cohort in any of its forms, or refuse it, naming the rows at fault.

    Each class needs ``min_subjects``. For use with an existing model, pass its ``classes``: the labels are
    then matched to them, and one class or a single subject is enough. ``either_way`` is for a comparison:
    any number of labels will do, and two that do not show which is the positive class are taken in
    alphabetical order. ``contrast`` keeps two labels, of which the second is the positive one by default.
    An ``opener`` that reads sessions needs ``people_in``, which divides them into their subjects.
    """
    try:
        listing = list_cohort(path, label_column, labelled=not either_way and len(parts.conditions) < 2)
        entries = _unify_spelling(listing.entries)
        missing = [entry for entry in entries if not entry.file.exists()]
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error}. Check the cohort's files.") from error
    name = printable(listing.name)
    if missing:
        raise InputError(
            f"Cohort {name} lists files that do not exist: {_rows(missing)}. "
            "Correct the paths, which are relative to the table's folder."
        )
    # The codes in sessions become subjects only now, and may have been typed in another case each time.
    entries = _unify_spelling(one_person_each(name, entries, people_in))
    listing = replace(listing, name=name, entries=tuple(entries))
    entries = list((listing := chosen_parts(listing, parts, opener)).entries)
    second = None
    if contrast:
        entries, second = take_contrast(name, entries, contrast)
    _check_one_label_each(name, entries)
    groups = _order_groups(name, entries, as_listed=bool(contrast) and not second) if either_way else ()
    if positive is not None and (chosen := [each for each in groups if fold(each) == fold(positive)]):
        groups, positive = (*(each for each in groups if each not in chosen), *chosen), None
    if len(parts.conditions) == 2 and not classes:
        second = second or parts.conditions[1]
    labels: tuple[str, ...]
    if classes is None:
        labels = _order_classes(name, entries, positive or second, either_way)
    else:
        # A model's own negative class stays so, in whichever order a contrast names it.
        if second and (fold(second) == fold(classes[0]) or _CONTROL.fullmatch(fold(second))):
            second = None
        entries, labels, min_subjects = _match_classes(name, entries, classes, positive or second), classes, 0
    inspections = inspect_all(name, entries, opener, report)
    repeats = find_repeats(name, inspections)
    inspections = {entry: seen for entry, seen in inspections.items() if entry not in repeats.left_out}
    entries = list(inspections)
    for label in labels:
        members = [entry for entry in entries if entry.label == label]
        if (count := len({entry.subject for entry in members})) < min_subjects:
            raise InputError(
                f"Cohort {name} has too few subjects{label and f' labelled {label}'}: {count}, "
                f"in {_rows(members)}. {'A comparison' if either_way else 'Cross-validation'} needs "
                f"at least {min_subjects} in each class."
                + " Correct the label, or take two others with --contrast."
                * (len(labels) > 2)
            )
    sides, by_side = groups or labels, inspections
    if groups:
        by_side = {
            replace(entry, label=entry.group): seen for entry, seen in inspections.items() if entry.group
        }
    covariates = checks.assess_columns(list(by_side), sides) if len(sides) > 1 else {}
    files = checks.assess_files(by_side, sides) if len(sides) > 1 else {}
    warnings = (
        *checks.warn_of_covariates(covariates, files, sides),
        *checks.warn_of_unread(entries),
        *listing.warnings,
        *checks.warn_of_pairing(entries, labels),
        *repeats.warnings,
        *checks.warn_of_look_alikes(inspections, labels),
        *checks.warnings_of_sources(inspections),
    )
    left_out = *listing.left_out, *repeats.left_out.values()
    return Cohort(listing.name, labels, tuple(entries), left_out, warnings, covariates, files, groups)


def _unify_spelling(entries: Sequence[CohortRow]) -> list[CohortRow]:
    """Give subjects and labels that differ only in letter case their commonest spelling."""

    def commonest(spellings: Iterable[str]) -> dict[str, str]:
        return {fold(text): text for text, _ in reversed(Counter(spellings).most_common())}

    subjects, labels = commonest(e.subject for e in entries), commonest(e.label for e in entries)
    return [replace(e, subject=subjects[fold(e.subject)], label=labels[fold(e.label)]) for e in entries]


def _check_one_label_each(name: str, entries: Sequence[CohortRow]) -> None:
    classes = [
        {entry.subject for entry in own} for own in _group(entries, lambda entry: entry.label).values()
    ]
    if len(classes) >= 2 and is_paired(*classes):
        return
    torn = [
        f"{subject} is {_labels(own)}"
        for subject, own in _group(entries, lambda entry: entry.subject).items()
        if len({entry.label for entry in own}) > 1
    ]
    if torn:
        raise InputError(
            f"Cohort {name} has a subject under {'both' if len(classes) == 2 else 'several'} labels: "
            f"{some(torn, '; ')}. "
            "Give each subject one label, and each person their own subject id. "
            "In a paired design, half or more of the subjects have every label."
        )


def _order_groups(name: str, entries: Sequence[CohortRow], *, as_listed: bool) -> tuple[str, ...]:
    """Return the groups of people whose labels are conditions, controls first. One alone counts as none."""
    groups = list(dict.fromkeys(entry.group for entry in entries if entry.group))
    torn = [
        f"{subject} is {' and '.join(sorted(found))}"
        for subject, own in _group(entries, lambda entry: entry.subject).items()
        if len(found := {entry.group for entry in own} - {""}) > 1
    ]
    if torn:
        raise InputError(
            f"Cohort {name} has a subject in two groups: {some(torn, '; ')}. To compare several conditions, "
            "give each person one label. Or name one condition, and the labels are compared within it."
        )
    if len(groups) > 1 and len({(e.subject, e.label) for e in entries}) == len({e.subject for e in entries}):
        raise InputError(
            f"Nobody in cohort {name} has more than one of the conditions, so the groups' changes cannot be "
            "compared. Give all of a person's rows the same subject. Or name one condition, and the labels "
            "are compared within it."
        )
    return () if len(groups) < 2 else tuple(groups if as_listed else _controls_first(groups))


def _controls_first(labels: Iterable[str]) -> list[str]:
    return sorted(labels, key=lambda label: not _CONTROL.fullmatch(fold(label)))


def _as_listed(name: str, entries: Sequence[CohortRow], positive: str | None) -> tuple[str, ...]:
    """Order conditions as the person with most of them lists them, and groups with the controls first."""
    people = sorted(
        (dict.fromkeys(e.label for e in own) for own in _group(entries, lambda e: e.subject).values()),
        key=lambda own: -len(own),
    )
    labels = list(dict.fromkeys(label for own in people for label in own))
    labels = labels if len(people[0]) > 1 else _controls_first(labels)
    last = None if positive is None else _find_label(name, labels, positive)
    return tuple(sorted(labels, key=lambda label: label == last))


def _order_classes(
    name: str, entries: Sequence[CohortRow], positive: str | None, either_way: bool
) -> tuple[str, ...]:
    labels = sorted({entry.label for entry in entries})
    if (either_way and len(labels) != 2) or (len(labels) == 2 and any(entry.group for entry in entries)):
        return _as_listed(name, entries, positive)
    if labels == [""]:
        raise InputError(f"Cohort {name} has no labels. Give its table a column label, with two values.")
    if len(labels) == 1:
        raise InputError(f"Cohort {name} has only one class: {_labels(entries)}. List recordings of two.")
    if len(labels) > 2:
        example = as_argument(_controls_first(labels)[:2])
        raise InputError(
            f"Cohort {name} has {len(labels)} classes: {_labels(entries)}. A classifier tells two apart. "
            f"Take two with --contrast, as in --contrast {example}."
        )
    if positive is not None:
        chosen = [_find_label(name, labels, positive)]
    else:
        chosen = [label for label in labels if not _CONTROL.fullmatch(fold(label))]
        if len(chosen) == 2:
            chosen = [label for label in labels if not _BASELINE.fullmatch(fold(label))]
    if len(chosen) != 1 and either_way:
        chosen = labels[1:]
    if len(chosen) != 1:
        raise InputError(
            f"Cohort {name} has the classes {labels[0]} and {labels[1]}. "
            "Say with --positive which is the one to detect."
        )
    return next(label for label in labels if label != chosen[0]), chosen[0]


def _match_classes(
    name: str, entries: Sequence[CohortRow], classes: tuple[str, str], positive: str | None
) -> list[CohortRow]:
    """Relabel with a model's class names. Only words for controls are matched without being told."""
    labels = sorted({entry.label for entry in entries})
    known = {fold(label): label for label in classes}
    if positive is not None and len(labels) <= 2 and fold(positive) != fold(classes[1]):
        chosen = _find_label(name, labels, positive)
        known = {fold(label): classes[label == chosen] for label in labels}
    elif _CONTROL.fullmatch(fold(classes[0])):
        known = {fold(label): classes[0] for label in labels if _CONTROL.fullmatch(fold(label))} | known
    if strangers := [entry for entry in entries if fold(entry.label) not in known]:
        raise InputError(
            f"The model tells {classes[0]} from {classes[1]}, but cohort {name} has {_labels(strangers)}. "
            f"Use the model's labels, or say with --positive which of two labels means {classes[1]}."
            + " Take two of them with --contrast A,B."
            * (len(labels) > 2)
        )
    return [replace(entry, label=known[fold(entry.label)]) for entry in entries]


def _find_label(name: str, labels: Sequence[str], positive: str) -> str:
    for label in labels:
        if fold(label) == fold(positive):
            return label
    raise InputError(f"--positive {positive} is not a label of cohort {name}. Use {' or '.join(labels)}.")


def _group(entries: Iterable[CohortRow], key: Callable[[CohortRow], str]) -> dict[str, list[CohortRow]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return groups


def _labels(entries: Iterable[CohortRow]) -> str:
    groups = _group(entries, lambda entry: entry.label)
    return some([f"{label} in {_rows(own, 3)}" for label, own in groups.items()], "; ")


def _rows(entries: Sequence[CohortRow], limit: int = 8) -> str:
    return some([entry.where for entry in entries], ", ", limit)
