"""Choose parts of a cohort: BIDS tasks, sessions and runs, stretches of files, and conditions."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.forms import CohortRow, Listing
from classifier.cohort.spelling import BLANK, fold, some
from streamer.conditions import (
    ConditionSpan,
    check_conditions_found,
    condition_named,
    condition_names,
    condition_spans,
    unnamed_block_texts,
)
from streamer.errors import InputError
from streamer.readers.named_columns import NamedColumns
from streamer.source import Marker, Recording

_ENTITIES = {"task": "task", "session": "ses", "run": "run"}
_WHOLE = ((0.0, math.inf),)


class Parts(Struct, frozen=True, kw_only=True):
    """The parts of a cohort that the options of the same names choose. An empty one takes all."""

    conditions: tuple[str, ...] = ()
    until: tuple[str, ...] = ()
    """Markers that only end a condition."""
    task: tuple[str, ...] = ()
    session: tuple[str, ...] = ()
    run: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.until and (not self.conditions or set(self.until) & set(self.conditions)):
            raise InputError(
                "--until names the markers that end a condition, so it needs --conditions. "
                "No name may be in both."
            )

    def cautions(self, clean: str | None) -> list[str]:
        """Return what is doubtful about cleaning these parts by a method of ``--clean``."""
        text = (
            f"--clean {clean} is fitted to each condition separately, so a difference between them may come "
            "from the cleaning. To treat them alike, run eegwatch clean on the whole recordings first."
        )
        return [text] if clean in ("ica", "wica") and len(self.conditions) > 1 else []

    @classmethod
    def named(cls, **given: str | Sequence[str] | None) -> "Parts":
        """Return the parts for options that are each a list of names, or a text with commas."""
        return cls(**{option: condition_names(names, f"--{option}") for option, names in given.items()})


def chosen_parts(listing: Listing, parts: Parts, opener: Callable[[Path], Recording]) -> Listing:
    """Return the rows that ``parts`` chooses, each cut to its stretch, and one for each of its conditions.

    Two conditions or more become the labels. One alone only chooses a part, and the labels stay.
    """
    rows, warnings = [_with_stretch(row) for row in listing.entries], []
    for option in _ENTITIES:
        rows = _with_entity(listing.name, rows, option, getattr(parts, option))
    tasks = sorted({task for row in rows if (task := _in_name(row, "task"))})
    pooled = len({(row.label, _in_name(row, "task")) for row in rows}) > len({row.label for row in rows})
    if len(tasks) > 1 and pooled and not (parts.task or parts.conditions):
        warnings.append(
            f"The tasks {some(tasks)} are pooled. Choose one with --task, or compare them with --conditions."
        )
    left_out: list[str] = []
    if parts.conditions:
        rows = _by_condition(listing.name, rows, parts, opener, left_out, warnings)
    for row in rows:
        if row.spans and not row.condition and not row.open(opener).info.n_samples:
            raise InputError(f"Cohort {listing.name}, {row.where}: start_s is past the recording's end.")
    left_out, warnings = [*listing.left_out, *left_out], [*listing.warnings, *warnings]
    chosen = [*parts.conditions * (len(parts.conditions) == 1)]
    chosen += (f"{option} {each}" for option in _ENTITIES for each in getattr(parts, option))
    name = f"{listing.name} ({', '.join(chosen)})" if chosen else listing.name
    return Listing(name, tuple(rows), tuple(left_out), tuple(warnings))


def _with_stretch(row: CohortRow) -> CohortRow:
    """Move ``start_s`` and ``end_s`` out of the further columns."""
    times_s = []
    for column, open_end in zip(("start_s", "end_s"), _WHOLE[0], strict=True):
        text, row = _cell(row, column), _without(row, column)
        if text and not re.fullmatch(r"\d+[.,]?\d*|[.,]\d+", text):
            raise InputError(f"{row.where}: {column} is {text!r}. Give seconds from the recording's start.")
        times_s.append(float(text.replace(",", ".")) if text else open_end)
    start_s, end_s = times_s
    if start_s >= end_s:
        raise InputError(f"{row.where}: start_s is {start_s:g}, and end_s must be later than that.")
    return replace(row, spans=() if ((start_s, end_s),) == _WHOLE else ((start_s, end_s),))


def _with_entity(name: str, rows: list[CohortRow], option: str, wanted: Sequence[str]) -> list[CohortRow]:
    if not wanted:
        return rows
    values = [_entity(row, option) for row in rows]
    keys = [_key(each.removeprefix(f"{_ENTITIES[option]}-")) for each in wanted]
    if absent := [each for each, key in zip(wanted, keys, strict=True) if key not in map(_key, values)]:
        known = sorted(filter(None, set(values)))
        has = (
            f"It has: {some(known, limit=20)}."
            if known
            else f"No file's name has {_ENTITIES[option]}-, and no column is named {option}."
        )
        raise InputError(f"Cohort {name} has no {option} {some(absent)}. {has}")
    return [row for row, value in zip(rows, values, strict=True) if _key(value) in keys]


def _by_condition(
    name: str,
    rows: Sequence[CohortRow],
    parts: Parts,
    opener: Callable[[Path], Recording],
    left_out: list[str],
    warnings: list[str],
) -> list[CohortRow]:
    found, texts, passed = [], [], set[str]()
    names, named = parts.conditions, (*parts.conditions, *parts.until)
    # A column that names none of the conditions is about something else, such as a drug.
    in_table = any(_titled([_cell(row, "condition")], names) for row in rows)
    for row in rows:
        cell = _cell(row, "condition")
        row = _without(row, "condition") if in_table else row
        if in_table and cell:
            texts.append((whole := _titled([cell], names)) or cell)
            found += [replace(row, condition=whole)] if whole else []
            continue
        try:
            recording = opener(row.file)
        except InputError as error:
            raise InputError(f"Cohort {name}, {row.where}: {error}") from error
        task, session, markers = _in_name(row, "task"), _in_name(row, "ses"), recording.markers
        whole = _titled([task, session and f"ses-{session}", session], names)
        texts += filter(None, (cell, whole or task, *(marker.text for marker in markers)))
        marked = {condition_named(marker.text, names) for marker in markers} - {None}
        if whole and not marked:
            found.append(replace(row, condition=whole))
            continue
        passed.update(unnamed_block_texts(markers, named))
        # Markers outrank the file's name, which then says only how the file begins.
        opening = [Marker(0.0, whole)] if whole and whole not in marked else []
        own_rows = list(_marked(row, recording, condition_spans([*opening, *markers], named), names))
        found += own_rows
        left_out += [f"{row.where} has none of the conditions"] * (not own_rows)
    check_conditions_found(named, texts, f"Cohort {name}")
    if passed:
        warnings.append(
            f"A condition runs to the next marker that is named, so it goes on past {some(sorted(passed))}. "
            "If one of those ends it, name it with --until."
        )
    for each in names:
        has = {row.subject for row in found if row.condition == each}
        if not has:
            raise InputError(
                f"Cohort {name} has markers named {each}, but no signal that is in that condition alone. "
                "Check the markers' times and durations, and any start_s and end_s."
            )
        lacking = sorted({row.subject for row in found} - has)
        left_out += [f"there is no {each} for {some(lacking)}"] * bool(lacking)
    found.sort(key=lambda row: names.index(row.condition))
    if len(names) == 1:
        return found
    # Labels that only repeat the conditions are no groups.
    grouped = any(_key(row.label) != _key(row.condition) for row in found)
    return [replace(row, label=row.condition, group=row.label * grouped) for row in found]


def _titled(titles: Sequence[str], names: Sequence[str]) -> str | None:
    """Return the first condition that a table's cell or a BIDS label names."""
    return next((name for title in titles for name in names if title and _key(name) == _key(title)), None)


def _marked(
    row: CohortRow, recording: Recording, marked: Sequence[ConditionSpan], names: Sequence[str]
) -> Iterator[CohortRow]:
    ((start_s, end_s),) = row.spans or _WHOLE
    for name in names:
        clipped = ((max(s.from_s, start_s), min(s.to_s, end_s)) for s in marked if s.name == name)
        spans = tuple(span for span in clipped if span[0] < span[1])
        part = replace(row, condition=name, spans=spans, where=f"{name} of {row.where}")
        if spans and part.open(lambda _: recording).info.n_samples:
            yield part


def _entity(row: CohortRow, option: str) -> str:
    return _cell(row, option) or _in_name(row, _ENTITIES[option])


def _in_name(row: CohortRow, entity: str) -> str:
    return found[1] if (found := re.search(rf"(?:^|_){entity}-([A-Za-z0-9+]+)", row.file.name)) else ""


def _key(text: str) -> str:
    """Return a name in the form in which it is matched: letters and digits only, and 01 as 1."""
    key = re.sub(r"[\W_]", "", fold(text))
    return str(int(key)) if key.isascii() and key.isdigit() else key


def _cell(row: CohortRow, column: str) -> str:
    text = next(
        (value for name, value in row.columns if NamedColumns.key(name) == NamedColumns.key(column)), ""
    )
    return "" if text.lower() in BLANK else text


def _without(row: CohortRow, column: str) -> CohortRow:
    return replace(
        row,
        columns=tuple(pair for pair in row.columns if NamedColumns.key(pair[0]) != NamedColumns.key(column)),
    )
