"""Compares every feature of a recipe between a cohort's groups or conditions."""

from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import compress

import numpy as np
from msgspec import UNSET
from msgspec.structs import astuple, replace

from classifier.cohort.columns import conditions_among
from classifier.cohort.features import Dataset, warn_of_focal_maps
from classifier.cohort.labelled import Cohort
from classifier.cohort.spelling import as_argument, fold, some
from classifier.comparison.designs import DesignResult, analyse
from classifier.comparison.overall import Overall
from classifier.comparison.regressors import design_of, scores_of, warn_of_readings
from classifier.comparison.results import (
    LEVEL,
    ColumnCorrelation,
    Comparison,
    CorrelationData,
    Differences,
    FamilyCount,
    FeatureEffect,
    PairSummary,
)
from classifier.comparison.statistics import Correlations, Effects, correlate
from classifier.evaluation.cohort_means import CohortMeans, average_subjects
from classifier.evaluation.confounds import score_confounds, warn_of_confounds
from classifier.training.feature_patterns import matching
from classifier.training.recipe import Recipe
from classifier.training.workspace import Workers, prepare
from processor.features.names import family_of, split
from processor.features.wording import describe, unit_in
from streamer.errors import InputError
from streamer.source import Floats, Indices

STRONGEST = 20


def compare(
    recipe: Recipe,
    cohort: Cohort,
    workers: Workers,
    *,
    adjust: Sequence[str] = (),
    correlate_with: Sequence[str] = (),
    seed: int = 0,
    illustrate: bool = False,
    draw: Sequence[str] = (),
) -> Differences:
    """Test each subject's mean of each feature. ``adjust`` and ``correlate_with`` name further columns.

    ``draw`` holds names or patterns of the features that a report is to draw.
    """
    if len(cohort.classes) == 1 and not correlate_with:
        has = f"only one class, {cohort.classes[0]}" if cohort.classes[0] else "no labels"
        raise InputError(
            f"Cohort {cohort.name} has {has}, so there is nothing to compare. {_what_to_compare(cohort)}"
        )
    designs = {column: design_of(cohort, column) for column in adjust}
    covariates = np.hstack([np.empty((len(cohort.subjects), 0)), *designs.values()])
    scores = {column: scores_of(cohort, column) for column in correlate_with}
    dataset = prepare(recipe, cohort, workers, leave_out=True)
    figures = ("maps", "map_count") if len(cohort.classes) == 2 else ("map_count",)
    cohort_means = average_subjects(seed, figures if illustrate else (), recipe, dataset)
    drawn = _chosen(cohort_means.names, draw)
    group_of = {row.subject: row.group for row in cohort.rows if row.group and cohort.groups}
    groups = [group_of.get(name, "") for name, _ in cohort.subjects]
    numbers = np.array([cohort.groups.index(each) if each else -bool(cohort.groups) for each in groups])
    outcome = analyse(
        cohort_means.means,
        cohort_means.labels,
        cohort_means.people,
        covariates,
        cohort.classes,
        numbers,
        cohort.groups,
    )

    warnings = [
        *cohort.warnings,
        *dataset.warnings,
        *_warn_of_confounds(dataset, seed),
        *warn_of_focal_maps(cohort_means.spec),
    ]
    if dataset.simulated:
        warnings.append(
            "The cohort holds simulated recordings, so these differences say nothing about people."
        )
    warnings += warn_of_readings(cohort, designs, scores)
    warnings += _warn_of_unused(cohort, cohort_means, outcome, designs, numbers)
    correlated = {}
    for column, values in scores.items():
        others = [design for name, design in designs.items() if fold(name) != fold(column)]
        if found := _correlated(cohort_means, values, np.hstack([covariates[:, :0], *others]), outcome, seed):
            correlated[column] = found
        else:
            warnings.append(
                f"The column {column} was not correlated with the features, because too few subjects have "
                "a value, or the values do not vary within the groups. Fill it in for more subjects."
            )
    families = list(map(family_of, cohort_means.names))
    differing = Counter(compress(families, outcome.overall.q < LEVEL) if outcome.overall else ())
    pairs = tuple(
        PairSummary(
            *astuple(pair), significant=int((each.q < LEVEL).sum()), strongest=_strongest(cohort_means, each)
        )
        for pair, each in outcome.pairs.items()
    )
    sizes = dict(zip(cohort.groups, np.bincount(outcome.groups).tolist(), strict=False))
    comparison = Comparison(
        cohort=cohort.name,
        recipe=recipe.name,
        classes=cohort.classes,
        subjects=len(outcome.places),
        subjects_by_class=tuple(np.bincount(cohort_means.labels[outcome.places.ravel()]).tolist()),
        paired=outcome.places.shape[1] > 1,
        test=outcome.test,
        adjusted_for=tuple(designs),
        features=len(families),
        significant=differing.total(),
        families={name: FamilyCount(count, differing[name]) for name, count in Counter(families).items()},
        strongest=_strongest(cohort_means, outcome.overall) if outcome.overall else (),
        correlations=tuple(
            ColumnCorrelation(
                column=column,
                subjects=len(each.scores),
                change=each.change,
                significant=int((each.found.q < LEVEL).sum()),
                strongest=_strongest(cohort_means, each.found),
            )
            for column, each in correlated.items()
        ),
        covariates=cohort.covariates,
        files=cohort.files,
        simulated=dataset.simulated,
        warnings=tuple(warnings),
        left_out=cohort.left_out,
        groups=sizes or UNSET,
        pairs=pairs or UNSET,
    )
    return Differences(
        comparison=comparison,
        cohort_means=cohort_means,
        subjects=tuple(name for name, _ in cohort.subjects),
        outcome=outcome,
        correlated=correlated,
        recipe_text=recipe.text,
        groups=tuple(groups) if cohort.groups else (),
        drawn=drawn,
    )


def _what_to_compare(cohort: Cohort) -> str:
    """Return the next step for a cohort with fewer than two labels."""
    conditions = conditions_among(cell for row in cohort.rows for cell in row.columns)
    if len(conditions) < 2:
        return (
            "List recordings of two or more labels, give their column with --label-column, "
            "name two conditions with --conditions, or name a column of scores with --correlate."
        )
    example = as_argument(conditions[:2])
    return f"Its table has the conditions {some(conditions)}. Compare them, as in --conditions {example}."


def _chosen(names: Sequence[str], patterns: Sequence[str]) -> tuple[int, ...]:
    found: list[int] = []
    for pattern in patterns:
        if not len(places := matching(names, [pattern])):
            examples = get_close_matches(pattern, names, cutoff=0)
            raise InputError(
                f"--draw {pattern} matches no feature of the recipe. The nearest names are {some(examples)}. "
                "A * stands for any letters, and features.tsv lists every name."
            )
        found += places.tolist()
    return tuple(dict.fromkeys(found))


def _warn_of_confounds(dataset: Dataset, seed: int) -> list[str]:
    """Warn of mains or out-of-band power that tells any later class from the first."""
    warnings, (first, *others) = [], dataset.classes
    for label, name in enumerate(others, 1):
        own = tuple(replace(s, label=int(s.label > 0)) for s in dataset.subjects if s.label in (0, label))
        found = score_confounds(replace(dataset, classes=(first, name), subjects=own), seed)
        which = f"For {name} against {first}: " * (len(others) > 1)
        warnings += [which + warning for warning in warn_of_confounds(found)]
    return warnings


def _correlated(
    cohort_means: CohortMeans, scores: Floats, covariates: Floats, outcome: DesignResult, seed: int
) -> CorrelationData | None:
    """Correlate within the groups. With conditions, it is each person's change from the first to the last."""
    values, labels, changed = cohort_means.means, cohort_means.labels, False
    places = np.arange(len(labels))
    if outcome.places.shape[1] > 1:
        first, second = outcome.places[:, 0], outcome.places[:, -1]
        values, labels, places = values[second] - values[first], outcome.groups, first
        before, after = covariates[first], covariates[second]
        covariates = np.hstack([before + after, after - before])
        change = scores[second] - scores[first]
        # A birthday between two visits does not make age a score that changes.
        changed = bool(3 * np.count_nonzero(np.nan_to_num(change)) > np.isfinite(change).sum())
        both = np.fmin(scores[first], scores[second]) + np.fmax(scores[first], scores[second])
        scores = change if changed else both / 2
    known = np.isfinite(values).any(axis=1) & np.isfinite(np.column_stack([scores, covariates])).all(axis=1)
    found = correlate(values[known], scores[known], covariates[known], labels[known], seed)
    if found is None:
        return None
    return CorrelationData(
        found, scores[known], values[known], labels[known], covariates[known], places[known], changed
    )


def _strongest(
    cohort_means: CohortMeans, found: Effects | Overall | Correlations
) -> tuple[FeatureEffect, ...]:
    sizes = found.rho if isinstance(found, Correlations) else found.effect
    low, high = (sizes * np.nan,) * 2 if isinstance(found, Overall) else (found.low, found.high)
    return tuple(
        FeatureEffect(
            feature=cohort_means.names[i],
            description=describe(cohort_means.names[i]),
            unit=unit_in(cohort_means.spec.families, cohort_means.names[i]),
            effect=float(sizes[i]),
            effect_low=float(low[i]),
            effect_high=float(high[i]),
            p=float(found.p[i]),
            q=float(found.q[i]),
        )
        for i in np.lexsort([-np.abs(sizes), found.p])[:STRONGEST].tolist()
        if np.isfinite(found.p[i])
    )


def _bad_channels(cohort: Cohort, cohort_means: CohortMeans, used: Indices) -> list[str]:
    """Return, for each compared subject who has any, the channels that gave no feature at all."""
    channels, found = [split(name).channels for name in cohort_means.names], []
    for place in used[np.isnan(cohort_means.means[used]).any(axis=1)]:
        known = {name for each in compress(channels, np.isfinite(cohort_means.means[place])) for name in each}
        if bad := [
            name
            for name in cohort_means.spec.channels
            if name not in known and any(name in c for c in channels)
        ]:
            found.append(f"{', '.join(bad)} of {cohort.subjects[place][0]}")
    return found


def _warn_of_unused(
    cohort: Cohort,
    cohort_means: CohortMeans,
    outcome: DesignResult,
    designs: dict[str, Floats],
    groups: Indices,
) -> list[str]:
    """Name the subjects, columns and features that play no part in the tests."""
    reasons: dict[tuple[str, str], list[str]] = {}
    for person in np.setdiff1d(cohort_means.people, cohort_means.people[outcome.places]):
        own = np.flatnonzero(cohort_means.people == person)
        name, empty = cohort.subjects[own[0]][0], np.isnan(cohort_means.means[own]).all(axis=1)
        lacking = [column for column, design in designs.items() if np.isnan(design[own]).any()]
        if empty.any():
            labels = " or ".join(cohort.classes[label] for label in cohort_means.labels[own[empty]])
            why = "their EEG has no usable window" + f" in {labels}" * (not empty.all())
            advice = "Look for bad channels and artifacts with `eegwatch review`"
        elif lacking:
            why, advice = f"they have no value for {lacking[0]}", "Fill it in, or take it out of --adjust"
        elif groups[own[0]] < 0:
            why, advice = "they are in no group", "Give them a label in the cohort's table"
        else:
            absent = [label for i, label in enumerate(cohort.classes) if i not in cohort_means.labels[own]]
            why = f"the design is paired and they have no recording of {' or '.join(absent)}"
            advice = "Add those recordings, or check that each person has one subject code"
        reasons.setdefault((why, advice), []).append(name)
    warnings = [
        f"These subjects are left out, because {why}: {some(names)}. {advice}."
        for (why, advice), names in reasons.items()
    ]
    steady = [column for column, each in designs.items() if not np.ptp(each[outcome.places], axis=1).any()]
    if steady and cohort.paired and not cohort.groups:
        warnings.append(
            f"Each person is compared with themselves, so adjusting for {some(steady)} changes nothing."
        )
    if outcome.untested:
        warnings.append(
            "These pairs were not tested, because they have too few subjects for the columns in --adjust: "
            f"{some([pair.title for pair in outcome.untested], '; ')}. Adjust for fewer."
        )
    if without := _bad_channels(cohort, cohort_means, outcome.places.T.ravel()):
        warnings.append(
            f"These channels are bad throughout a subject's recordings: {some(without, '; ', 20)}. "
            "Their features are tested on the other subjects."
        )
    peaks = [split(name).quantity == "resting/alpha_peak_hz" for name in cohort_means.names]
    counts = np.isfinite(cohort_means.means[:, peaks][outcome.places]).all(axis=1).sum(axis=0)
    if len(fewer := counts[counts < len(outcome.places)]):
        warnings.append(
            f"At {len(fewer)} of {len(counts)} channels or regions, some subjects have no alpha peak. "
            "The tests of the peak leave those subjects out, so a test may have as few as "
            f"{fewer.min()} of the {len(outcome.places)} subjects."
        )
    if outcome.overall and (untested := int(np.isnan(outcome.overall.p).sum())):
        cause = " or too few have one" * bool(np.isnan(cohort_means.means[outcome.places]).any())
        warnings.append(
            f"{untested} of the features went untested, since all subjects have the same value{cause}."
        )
    return warnings
