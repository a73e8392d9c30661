"""Two of a cohort's several labels or groups, as ``--contrast`` names them."""

from collections.abc import Sequence

from classifier.cohort.forms import CohortRow
from classifier.cohort.spelling import fold, some
from streamer.errors import InputError


def take_contrast(
    name: str, rows: Sequence[CohortRow], contrast: str | Sequence[str]
) -> tuple[list[CohortRow], str | None]:
    """Return the rows of two labels, and the second label. If the two are groups, the first's rows lead."""
    asked = [each.strip() for each in (contrast.split(",") if isinstance(contrast, str) else contrast)]
    labels = {fold(row.label): row.label for row in rows if row.label}
    groups = {fold(row.group): row.group for row in rows if row.group}
    has = f"It has the labels {some(list(labels.values()), limit=20)}" if labels else "It has no labels"
    has += f", and the groups {some(list(groups.values()), limit=20)}." if groups else "."
    keys = list(map(fold, asked))
    if len(keys) != 2 or keys[0] == keys[1]:
        raise InputError(
            f"--contrast takes two different labels of cohort {name} with a comma between them, "
            f"and not {','.join(asked)}. {has}"
        )
    if labels.keys() >= set(keys):
        return [row for row in rows if fold(row.label) in keys], labels[keys[1]]
    if groups.keys() >= set(keys):
        return [row for key in keys for row in rows if fold(row.group) == key], None
    raise InputError(f"--contrast {','.join(asked)} names neither two labels nor two groups of {name}. {has}")
