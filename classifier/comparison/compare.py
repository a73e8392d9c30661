"""Compares every feature of a recipe between a cohort's two groups."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from classifier.cohort.labelled import Cohort
from classifier.cohort.spelling import fold, some
from classifier.comparison.regressors import design_of, scores_of, warn_of_readings
from classifier.comparison.results import (
    LEVEL,
    ColumnCorrelation,
    Comparison,
    Correlated,
    Differences,
    FamilyCount,
    FeatureEffect,
)
from classifier.comparison.statistics import Correlations, Effects, compare_groups, correlate
from classifier.evaluation import doubts
from classifier.evaluation.portrait import Portrait, portray
from classifier.training.recipe import Recipe
from classifier.training.workspace import Workers, prepare
from processor.features.names import family_of, split
from processor.features.wording import describe, unit_in
from streamer.source import Floats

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
) -> Differences:
    """Test each subject's mean of each feature. ``adjust`` and ``correlate_with`` name further columns."""
    designs = {column: design_of(cohort, column) for column in adjust}
    covariates = np.hstack([np.empty((len(cohort.subjects), 0)), *designs.values()])
    scores = {column: scores_of(cohort, column) for column in correlate_with}
    dataset = prepare(recipe, cohort, workers, leave_out=True)
    portrait = portray(seed, ("maps", "map_count") if illustrate else (), recipe, dataset)
    effects = compare_groups(portrait.means, portrait.labels, portrait.people, covariates)

    warnings = [
        *cohort.warnings,
        *dataset.warnings,
        *doubts.warn_of_confounds(doubts.confounds(dataset, seed)),
    ]
    if dataset.simulated:
        warnings.append(
            "The cohort holds simulated recordings, so these differences say nothing about people."
        )
    warnings += warn_of_readings(cohort, designs, scores)
    warnings += _warn_of_unused(cohort, portrait, effects, designs)
    correlated = {}
    for column, values in scores.items():
        others = [design for name, design in designs.items() if fold(name) != fold(column)]
        if found := _correlated(portrait, values, np.hstack([covariates[:, :0], *others]), effects, seed):
            correlated[column] = found
        else:
            warnings.append(
                f"{column} varies among too few subjects of a class to be correlated with anything."
            )
    families = list(map(family_of, portrait.names))
    differing = Counter(family for family, q in zip(families, effects.q, strict=True) if q < LEVEL)
    negative, positive = np.bincount(portrait.labels[effects.used]).tolist()
    comparison = Comparison(
        cohort=cohort.name,
        recipe=recipe.name,
        classes=cohort.classes,
        subjects=len(np.unique(portrait.people[effects.used])),
        subjects_by_class=(negative, positive),
        paired=effects.paired,
        test="paired t-test" if effects.paired else "least squares" if covariates.size else "Welch's t-test",
        adjusted_for=tuple(designs),
        features=len(families),
        significant=differing.total(),
        families={name: FamilyCount(count, differing[name]) for name, count in Counter(families).items()},
        strongest=_strongest(portrait, effects.effect, effects),
        correlations=tuple(
            ColumnCorrelation(
                column=column,
                subjects=len(each.scores),
                change=each.change,
                significant=int((each.found.q < LEVEL).sum()),
                strongest=_strongest(portrait, each.found.rho, each.found),
            )
            for column, each in correlated.items()
        ),
        covariates=cohort.covariates,
        files=cohort.files,
        simulated=dataset.simulated,
        warnings=tuple(warnings),
        left_out=cohort.left_out,
    )
    return Differences(
        comparison=comparison,
        portrait=portrait,
        subjects=tuple(name for name, _ in cohort.subjects),
        effects=effects,
        correlated=correlated,
        recipe_text=recipe.text,
    )


def _correlated(
    portrait: Portrait, scores: Floats, covariates: Floats, effects: Effects, seed: int
) -> Correlated | None:
    """Correlate within the classes, or in a paired design with each person's change between them."""
    values, labels, changed = portrait.means, portrait.labels, False
    if effects.paired:
        first, second = np.split(effects.used, 2)
        values, labels = values[second] - values[first], labels[second]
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
    return Correlated(found, scores[known], values[known], None if effects.paired else labels[known], changed)


def _strongest(portrait: Portrait, sizes: Floats, found: Effects | Correlations) -> tuple[FeatureEffect, ...]:
    return tuple(
        FeatureEffect(
            feature=portrait.names[i],
            description=describe(portrait.names[i]),
            unit=unit_in(portrait.spec.families, portrait.names[i]),
            effect=float(sizes[i]),
            effect_low=float(found.low[i]),
            effect_high=float(found.high[i]),
            p=float(found.p[i]),
            q=float(found.q[i]),
        )
        for i in np.lexsort([-np.abs(sizes), found.p])[:STRONGEST].tolist()
        if np.isfinite(found.p[i])
    )


def _bad_channels(cohort: Cohort, portrait: Portrait, effects: Effects) -> list[str]:
    """Return, for each compared subject who has any, the channels that gave no feature at all."""
    channels, found = [split(name).channels for name in portrait.names], []
    for place in effects.used[np.isnan(portrait.means[effects.used]).any(axis=1)]:
        known = {name for each in compress(channels, np.isfinite(portrait.means[place])) for name in each}
        if bad := [
            name for name in portrait.spec.channels if name not in known and any(name in c for c in channels)
        ]:
            found.append(f"{', '.join(bad)} of {cohort.subjects[place][0]}")
    return found


def _warn_of_unused(
    cohort: Cohort, portrait: Portrait, effects: Effects, designs: dict[str, Floats]
) -> list[str]:
    """Name the subjects, columns and features that play no part in the tests."""
    reasons: dict[str, list[str]] = {}
    for place in np.setdiff1d(np.arange(len(portrait.labels)), effects.used).tolist():
        lacking = [column for column, design in designs.items() if np.isnan(design[place]).any()]
        if np.isnan(portrait.means[place]).all():
            lacking = ["usable window"]
        reason = f"no {lacking[0]}" if lacking else "nothing usable under the other label"
        reasons.setdefault(reason, []).append(cohort.subjects[place][0])
    warnings = [f"Not compared, for they have {reason}: {some(names)}." for reason, names in reasons.items()]
    if effects.paired:
        first, second = np.split(effects.used, 2)
        if steady := [
            column for column, each in designs.items() if np.array_equal(each[first], each[second])
        ]:
            warnings.append(
                f"Each person is compared with themselves, so adjusting for {some(steady)} changes nothing."
            )
    if without := _bad_channels(cohort, portrait, effects):
        warnings.append(
            f"These channels are bad throughout a subject's recordings: {some(without, '; ', 20)}. "
            "Their features are tested on the other subjects."
        )
    if untested := int(np.isnan(effects.p).sum()):
        cause = " or are known for too few" * bool(without)
        warnings.append(f"{untested} features do not vary between subjects{cause}, so they have no test.")
    return warnings
