"""A comparison as one self-contained HTML page."""

from classifier.cohort.checks import FILE_PROPERTIES
from classifier.cohort.spelling import fold
from classifier.comparison.results import LEVEL, SIGNAL_UNCHECKED, ColumnCorrelation, Differences
from classifier.comparison.statistics import Effects
from dashboard.reports import comparison_figures as figures
from dashboard.reports import microstates
from dashboard.reports.page import render
from processor.features.wording import describe

_MOST_CELLS = 4
"""With more groups and conditions than this, their means would not fit across the page."""
_BY_PAIR = 3


def comparison_report(differences: Differences) -> str:
    found, cohort_means, outcome = differences.comparison, differences.cohort_means, differences.outcome
    columns = [cohort_means.names.index(each.feature) for each in found.strongest]
    two = outcome.overall if isinstance(outcome.overall, Effects) and not found.groups else None
    detailed = figures.chosen_columns(differences, outcome.overall.p) if outcome.overall else []
    return render(
        "comparison.html",
        found=found,
        level=LEVEL,
        properties=FILE_PROPERTIES,
        signal_unchecked=SIGNAL_UNCHECKED,
        chosen=len(differences.drawn),
        most_drawn=figures.MOST_DRAWN,
        cells=outcome.cells if len(outcome.cells) <= _MOST_CELLS else (),
        strongest=list(zip(found.strongest, outcome.means.T[columns], outcome.sds.T[columns], strict=True)),
        by_pair=[_by_pair(differences, column) for column in detailed or columns[:_BY_PAIR]],
        distributions=figures.distributions(differences),
        head_maps=figures.head_maps(differences),
        matrices=figures.effect_matrices(differences),
        microstates=microstates.table(cohort_means, two) if two else [],
        maps=microstates.maps(cohort_means, found.classes),
        map_count=microstates.map_count(cohort_means),
        correlations=[_correlation(differences, each) for each in found.correlations],
        recipe=differences.recipe_text,
    )


def _by_pair(differences: Differences, column: int) -> tuple[str, list[tuple[object, ...]]]:
    """Return a feature's description, and its test in each pair."""
    return describe(differences.cohort_means.names[column]), [
        (pair.title, *(float(each[column]) for each in (own.effect, own.low, own.high, own.p, own.q)))
        for pair, own in differences.outcome.pairs.items()
    ]


def _correlation(differences: Differences, column: ColumnCorrelation) -> tuple[object, ...]:
    """Return a column with its figure, what was taken out of the values, and the colours of the groups."""
    found, own = differences.comparison, differences.correlated[column.column]
    names, groups = figures.group_names(differences), sorted(set(own.labels.tolist()))
    taken = ["the difference between the groups"] * (len(groups) > 1)
    if (own.covariates != own.covariates[0]).any():
        taken += [name for name in found.adjusted_for if fold(name) != fold(column.column)]
    colours = [(names[each], figures.colour(each)) for each in groups if names]
    return column, figures.scatters(differences, column), " and ".join(taken), colours
