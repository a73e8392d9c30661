"""Turns the columns that ``--adjust`` and ``--correlate`` name into numbers, or refuses them."""

from collections.abc import Mapping

import numpy as np

from classifier.cohort.columns import codes_of_unknown, read_column, recurs
from classifier.cohort.labelled import Cohort
from classifier.cohort.spelling import fold, some
from classifier.comparison.statistics import MIN_CORRELATED
from streamer.errors import InputError
from streamer.source import Floats

_FEW_CATEGORIES = 4


def design_of(cohort: Cohort, name: str) -> Floats:
    """Return a column as (subjects, regressors): numbers and dates as they are, or one for each category."""
    values = cohort.column(name, "--adjust")
    column = read_column(values)
    if column.kind == "category" or (recurs(values) and (column.strays or column.kind == "date")):
        texts = np.array([fold(value) for value in values])
        return np.where((texts == "")[:, None], np.nan, texts[:, None] == np.unique(texts[texts != ""]))
    if column.strays:
        raise InputError(
            f"The column {name} holds {column.kind}s, but also {some(column.strays, limit=3)}, so --adjust "
            "cannot use it. Correct those cells, or leave them empty. Write categories as words."
        )
    if len(column.readings) > 1:
        raise InputError(
            f"The dates in the column {name}, such as {next(filter(None, values))}, do not show which is the "
            "day, the month and the year. Write them as 2024-03-31 for --adjust."
        )
    return column.readings[0][:, None]


def scores_of(cohort: Cohort, name: str) -> Floats:
    """Return the column that ``--correlate`` names, as a number or NaN for each subject."""
    values = cohort.column(name, "--correlate")
    column = read_column(values)
    if column.kind != "number" or column.strays:
        texts = column.strays or list(dict.fromkeys(filter(None, values)))
        raise InputError(
            f"--correlate needs numbers, and the column {name} holds {some(texts, limit=3)}. "
            "Leave an unknown value empty. To compare two categories, name their column with --label-column."
        )
    if (count := np.isfinite(column.readings[0]).sum()) < MIN_CORRELATED:
        raise InputError(
            f"The column {name} has a value for only {count} of the subjects, and --correlate needs "
            f"{MIN_CORRELATED}. Fill in more of it."
        )
    return column.readings[0]


def warn_of_readings(
    cohort: Cohort, designs: Mapping[str, Floats], scores: Mapping[str, Floats]
) -> list[str]:
    """Say where a column may have been taken for something that its author did not mean."""
    warnings = []
    for name, design in designs.items():
        values = cohort.column(name, "--adjust")
        many = design.shape[1] > _FEW_CATEGORIES and not recurs(values)
        if many or (design.shape[1] > 1 and read_column(values).kind != "category"):
            warnings.append(
                f"--adjust treats {name} as {design.shape[1]} categories "
                f"({some(list(dict.fromkeys(filter(None, values))), limit=4)}). "
                "If it is a quantity, write every value as a plain number."
            )
    for name, numbers in {**designs, **scores}.items():
        if codes := codes_of_unknown(numbers):
            warnings.append(
                f"The column {name} holds {some([f'{code:g}' for code in codes])}, far from its other "
                "values, and that counts as a number. If it means unknown, leave those cells empty."
            )
    return warnings
