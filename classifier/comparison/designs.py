"""The tests of each design: an overall one, and then the pairs."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from classifier.comparison.overall import Overall, overall_test
from classifier.comparison.statistics import MIN_EACH, Effects, compare_groups, false_discovery
from streamer.errors import InputError
from streamer.source import Floats, Indices

PairKind: TypeAlias = Literal["groups", "conditions", "changes"]


class Pair(Struct, frozen=True):
    """Two groups or conditions. A positive effect is higher in the second."""

    kind: PairKind
    first: str
    second: str
    within: str = ""
    """The group whose conditions these are, or the condition or change in which groups are compared."""

    @property
    def title(self) -> str:
        return f"{self.second} against {self.first}" + (f", in {self.within}" if self.within else "")


class DesignResult(Struct, frozen=True, kw_only=True, eq=False):
    """What the tests of a design found."""

    test: str
    overall: Effects | Overall | None
    """None for one group alone."""
    places: Indices
    """The subjects that were compared, as (people, conditions). Groups alone have one condition."""
    groups: Indices
    """Each of those people's group."""
    cells: tuple[str, ...]
    """The name of each group in each condition, group by group."""
    means: Floats
    """(cells, features), never adjusted."""
    sds: Floats
    pairs: dict[Pair, Effects] = {}
    """Their q is over all features and all pairs of a kind."""
    untested: tuple[Pair, ...] = ()


def of_two(effects: Effects, labels: Indices, classes: Sequence[str], adjusted: bool) -> DesignResult:
    """Return the outcome of two groups or two conditions, whose only pair is the overall test."""
    places = effects.used.reshape(2 if effects.paired else 1, -1).T
    return DesignResult(
        test="paired t-test" if effects.paired else "least squares" if adjusted else "Welch's t-test",
        overall=effects,
        places=places,
        groups=labels[places[:, 0]],
        cells=tuple(classes),
        means=effects.means,
        sds=effects.sds,
    )


def analyse(
    values: Floats,
    labels: Indices,
    people: Indices,
    covariates: Floats,
    classes: Sequence[str],
    groups: Indices,
    group_names: Sequence[str] = (),
) -> DesignResult:
    """Test (subjects, features) in whichever design the labels make.

    The classes are conditions if people are in several. ``groups`` may then divide the people further, as
    places in ``group_names``, or -1 for a subject with none.
    """
    if len(classes) == 2 and not group_names:
        return of_two(
            compare_groups(values, labels, people, covariates), labels, classes, covariates.size > 0
        )
    known = np.isfinite(values).any(axis=1) & np.isfinite(covariates).all(axis=1) & (groups >= 0)
    if len(np.unique(people)) < len(people):
        places = np.full((people.max() + 1, len(classes)), -1)
        places[people[known], labels[known]] = np.flatnonzero(known)
        places, conditions, names = places[(places >= 0).all(axis=1)], classes, group_names or [""]
    else:
        places, conditions, names, groups = np.flatnonzero(known)[:, None], [""], classes, labels
    groups = groups[places[:, 0]]
    for name, count in zip(names, np.bincount(groups, minlength=len(names)), strict=True):
        if count < MIN_EACH:
            raise InputError(
                f"Only {count} subjects{f' of {name}' if name else ''} can be compared. Each needs a usable "
                "window in every condition, and a value in every column of --adjust."
            )
    table, columns = values[places], covariates[places]
    table = np.where(np.isfinite(table).all(axis=1, keepdims=True), table, np.nan)
    pairs, untested = _test_pairs(table, groups, columns, names, conditions)
    overall: Effects | Overall | None = None
    if len(names) == len(conditions) == 2 and any(pair.kind == "changes" for pair in pairs):
        overall = next(iter(pairs.values()))
    elif len(classes) > 1:
        overall = overall_test(table, groups, _regressors(columns, level=len(names) > 1))
    cells = [np.ma.masked_invalid(table[groups == group]) for group in range(len(names))]
    return DesignResult(
        test=_name_test(len(names), len(conditions), covariates.size > 0),
        overall=overall,
        places=places,
        groups=groups,
        cells=tuple(", ".join(filter(None, cell)) for cell in product(names, conditions)),
        means=np.vstack([each.mean(axis=0).filled(np.nan) for each in cells]),
        sds=np.vstack([each.std(axis=0, ddof=1).filled(np.nan) for each in cells]),
        pairs=pairs,
        untested=untested,
    )


def _name_test(groups: int, conditions: int, adjusted: bool) -> str:
    if groups == 1:
        return "repeated-measures ANOVA (Greenhouse-Geisser)" if conditions > 1 else "Spearman's correlation"
    if conditions > 2:
        return "mixed ANOVA of group by condition (Box's correction)"
    test = "least squares" if adjusted else "Welch's t-test" if groups == 2 else "Welch's ANOVA"
    return test + " of the changes" * (conditions == 2)


def _change(first: str, second: str) -> str:
    return f"the change from {first} to {second}"


def _regressors(columns: Floats, *, level: bool) -> Floats:
    """Turn (people, conditions, columns) into each person's changes and, with ``level``, their means."""
    changes = (columns[:, 1:] - columns[:, :1]).reshape(len(columns), -1)
    return np.hstack([columns.mean(axis=1), changes]) if level else changes


def _test_pairs(
    table: Floats, groups: Indices, columns: Floats, names: Sequence[str], conditions: Sequence[str]
) -> tuple[dict[Pair, Effects], tuple[Pair, ...]]:
    found, untested = {}, []
    for pair, values, labels, people, others in _pairs(table, groups, columns, names, conditions):
        try:
            found[pair] = compare_groups(values, labels, people, others)
        except InputError:
            untested.append(pair)
    for kind in {pair.kind for pair in found}:
        alike = [pair for pair in found if pair.kind == kind]
        q = false_discovery(np.concatenate([found[pair].p for pair in alike])).reshape(len(alike), -1)
        found |= {pair: replace(found[pair], q=own) for pair, own in zip(alike, q, strict=True)}
    return found, tuple(untested)


def _pairs(
    table: Floats, groups: Indices, columns: Floats, names: Sequence[str], conditions: Sequence[str]
) -> Iterator[tuple[Pair, Floats, Indices, Indices, Floats]]:
    """Yield each pair with the arguments of ``compare_groups``. Differences of changes come first."""
    steps, people = list(combinations(range(len(conditions)), 2)), np.arange(len(groups))
    outcomes: list[tuple[PairKind, str, Floats, Floats]] = [
        (
            "changes",
            _change(conditions[a], conditions[b]),
            table[:, b] - table[:, a],
            _regressors(columns[:, [a, b]], level=True),
        )
        for a, b in steps
    ]
    outcomes += [("groups", name, table[:, a], columns[:, a]) for a, name in enumerate(conditions)]
    for (kind, within, values, others), (a, b) in product(outcomes, combinations(range(len(names)), 2)):
        own = np.isin(groups, (a, b))
        labels = (groups[own] == b).astype(np.intp)
        yield Pair(kind, names[a], names[b], within), values[own], labels, people[own], others[own]
    for (group, name), (a, b) in product(enumerate(names), steps):
        own = people[groups == group]
        values, others = (np.vstack([each[own, a], each[own, b]]) for each in (table, columns))
        pair = Pair("conditions", conditions[a], conditions[b], name)
        yield pair, values, np.repeat([0, 1], len(own)), np.tile(own, 2), others
