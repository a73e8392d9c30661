"""Recognises the same people under several labels, by their names or by their EEG."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from os.path import commonprefix

import numpy as np

from classifier.cohort.spelling import fold
from streamer.source import Floats, Indices

_GROUP_OF_PEOPLE = re.compile(
    r"(healthy|normal|patient|case|schizo|depress|alzheimer|parkinson|autis|epilep|dement|bipolar).*"
    r"|controls?|ctrl|ctl|hcs?|hv|nc|cn|norm|td|(neuro)?typical|(un)?affected|ill|sick|groups?"
    r"|ad|mci|ftd|pd|sz|scz|sch|mdd|asd|adhd|ocd|ptsd|(fe)?males?|(wo)?men|young|old|elderly|adults?|children"
)
_OCCASION = re.compile(
    r"before|after|during|pre|mid|post|(pre|post)(test|op|treatment|training)|baseline|follow|followup|up|(re)?test"
    r"|(eyes?)?(open(ed)?|closed?)|eyes?|eo|ec|rest(ing)?|state|task|arithmetic|math|oddball|nback|meditation"
    r"|(a)?wake|(a)?sleep|drowsy|morning|evening|night|on|off"
)
_COUNTED_OCCASION = re.compile(r"ses|session|visit|v|t|tp|time|timepoint|day|week|month|run|block|night")
_COUNT = re.compile(r"\d+|[a-d]|first|second")
_ALIKE = 0.7
_OFTEN_ALIKE = 0.45
_MARGIN = 0.15
_MIN_PEOPLE = 6


def is_paired(*classes: Collection[str]) -> bool:
    """Whether so many subjects are in every class that it is the design, and no slip of the pen.

    >>> is_paired({"a", "b", "c"}, {"a", "b", "d"}), is_paired({"a", "b", "c"}, {"a", "d", "e"})
    (True, False)
    """
    return len(set.intersection(*map(set, classes))) >= max(2, min(map(len, classes)) / 2)


def match_names(classes: Mapping[str, Collection[str]]) -> dict[tuple[str, str], str] | None:
    """Return the person behind each (class, name) of class folders, or None if they hold other people.

    Any two groups may be numbered alike. So names that match are the same people only if the folders name
    occasions, or if the names are people's own and the folders do not name kinds of people.

    >>> people = match_names({"before": ["ann_1", "bob_1"], "after": ["ann_2", "bob_2"]})
    >>> people["before", "ann_1"], people["after", "ann_2"]
    ('ann', 'ann')
    >>> match_names({"north": ["01", "02"], "south": ["01", "02"]})
    """
    if not (people := alike_names(classes)):
        return None
    same = are_occasions(classes) or (
        _are_personal(set(people.values())) and not are_kinds_of_people(classes)
    )
    return people if same else None


def alike_names(classes: Mapping[str, Collection[str]]) -> dict[tuple[str, str], str] | None:
    """Return what is left of each (class, name) if enough then match between the folders.

    Names match if they are equal, or differ by the label or by an ending that a whole folder shares.
    """
    if len(classes) < 2:
        return None
    for shorten in (lambda label, names: {name: name for name in names}), _without_label_or_ending:
        people = {label: shorten(label, names) for label, names in classes.items()}
        if is_paired(*({fold(name) for name in each.values()} for each in people.values())):
            return {(label, name): person for label, each in people.items() for name, person in each.items()}
    return None


def are_kinds_of_people(labels: Collection[str]) -> bool:
    """Whether labels differ by a word for a kind of people.

    >>> are_kinds_of_people(["CN_rest", "AD_rest"]), are_kinds_of_people(["patients_pre", "patients_post"])
    (True, False)
    """
    return any(_GROUP_OF_PEOPLE.fullmatch(word) for word in _differing_words(labels))


def are_occasions(labels: Collection[str]) -> bool:
    """Whether labels differ only by words for when, or in what state, a person was recorded."""
    # Only an occasion's own number may differ, as in visit_2 or first_visit. In 2_rest it may be a group's.
    counts = {
        count
        for label in labels
        for one, other in pairwise(_in_order(label))
        for word, count in ((one, other), *([(other, one)] if one in ("first", "second") else []))
        if _names_occasion(word) and _COUNT.fullmatch(count)
    }
    return all(_names_occasion(word) or word in counts for word in _differing_words(labels))


def _names_occasion(word: str) -> bool:
    return bool(_OCCASION.fullmatch(word) or _COUNTED_OCCASION.fullmatch(word))


def _differing_words(labels: Collection[str]) -> set[str]:
    words = [set(_in_order(label)) for label in labels]
    return set.union(*words) - set.intersection(*words)


def _in_order(label: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)))


def _are_personal(names: Collection[str]) -> bool:
    """Whether they are words that differ, as ann and bob do, and no series, as s01 or subject_a begin."""
    folded = [fold(name) for name in names]
    start, end = (len(commonprefix([name[::step] for name in folded])) for step in (1, -1))  # noqa: RUF071
    own = [name[start : len(name) - end] for name in folded]
    words = [name for name in own if len(name) > 1 and not re.search(r"\d|^[ivx]+$", name)]
    return 2 * len(words) > len(own)


def _without_label_or_ending(label: str, names: Collection[str]) -> dict[str, str]:
    words = {name: re.findall(r"\d+|[^\W\d_]+|[\W_]+", name) for name in names}
    while min(map(len, words.values())) > 1 and len({fold(each[-1]) for each in words.values()}) == 1:
        words = {name: each[:-1] for name, each in words.items()}
    # A first word before a separator, as in pre_01, names the condition. One without, as in h01, may not.
    openings = {fold("".join(each[:2])) for each in words.values()}
    if len(openings) == 1 and min(map(len, words.values())) > 2 and re.search(r"\D[\W_]$", min(openings)):
        words = {name: each[2:] for name, each in words.items()}
    start = re.compile(rf"^{re.escape(label)}[\W_]*(?=.)", re.IGNORECASE)
    return {name: start.sub("", "".join(each)) for name, each in words.items()}


def look_alikes(signatures: Floats, labels: Indices, subjects: Sequence[str]) -> list[tuple[str, str]]:
    """Return pairs of subjects whose EEG is as alike as one person's on two occasions.

    ``signatures`` is (recordings, values). What a whole class shares is taken out first.
    """
    names, owner = np.unique(subjects, return_inverse=True)
    if len(names) < _MIN_PEOPLE:
        return []
    centred = signatures.copy()
    for label in np.unique(labels):
        centred[labels == label] -= centred[labels == label].mean(axis=0)
    centred /= centred.std(axis=0) + 1e-9
    people = np.array([centred[owner == i].mean(axis=0) for i in range(len(names))])
    people /= np.linalg.norm(people, axis=1, keepdims=True) + 1e-30
    likeness = people @ people.T - 3 * np.eye(len(names))
    nearest, (runner_up, best) = likeness.argmax(axis=1), np.sort(likeness)[:, -2:].T
    clear = best > runner_up + _MARGIN
    pairs = [
        (i, j) for i, j in enumerate(nearest.tolist()) if i < j and nearest[j] == i and clear[[i, j]].all()
    ]
    likely = [(i, j) for i, j in pairs if best[i] > _OFTEN_ALIKE]
    if len(likely) < max(3, len(names) / 5):
        likely = [(i, j) for i, j in pairs if best[i] > _ALIKE]
    return [(str(names[i]), str(names[j])) for i, j in likely]
