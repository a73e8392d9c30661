"""Feature names picked by a recipe's patterns, such as ``ste/theta/*``."""

import fnmatch
import re
from collections.abc import Sequence

import numpy as np

from classifier.training.recipe import Recipe
from processor.features.names import FeatureName, family_of
from streamer.errors import InputError
from streamer.montage.positions import position
from streamer.montage.spelling import rename_sites
from streamer.source import Indices


def matching(names: Sequence[str], patterns: Sequence[str], exclude: Sequence[str] = ()) -> Indices:
    """Return the places of the names that match some pattern and none of ``exclude``.

    >>> matching(["ste/theta/C3>T3", "ste/beta/C3>T3", "mvar/whiteness"], ["ste/*"], ["*/beta/*"])
    array([0])
    """
    wanted, unwanted = (
        re.compile("|".join(map(fnmatch.translate, {*each, *map(rename_sites, each)})) or "$^")
        for each in (patterns, exclude)
    )
    return np.flatnonzero([bool(wanted.match(name)) and not unwanted.match(name) for name in names])


def check_patterns(recipe: Recipe, offered: Sequence[str], channels: Sequence[str]) -> None:
    """Refuse a pattern that matches nothing, unless that is because the cohort lacks its electrode."""
    kept = [offered[i] for i in matching(offered, recipe.features, recipe.exclude)]
    lists = [("features", recipe.features, offered), ("exclude", recipe.exclude, offered)]
    lists += [(f"features of the member {member.name}", member.features, kept) for member in recipe.members]
    for key, patterns, names in lists:
        for pattern in patterns:
            sites = FeatureName("", rename_sites(pattern).rpartition("/")[2]).ends
            absent = any(position(site) and site not in channels for site in sites)
            if not absent and not len(matching(names, [pattern])):
                raise _unmatched(recipe, key, repr(pattern), offered)
        if key != "exclude" and not len(matching(names, patterns, recipe.exclude)):
            raise _unmatched(recipe, key, "the list", offered)


def _unmatched(recipe: Recipe, key: str, what: str, offered: Sequence[str]) -> InputError:
    examples = {family_of(name): name for name in offered}.values()
    return InputError(
        f"The recipe {recipe.name} has a mistake in {key}: {what} matches no feature in use. "
        f"Names look like {', '.join(examples)}."
    )
