"""A recipe: how to get from a cohort to a model. docs/training.md lists its keys."""

import tomllib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import asdict

from classifier.training.decision_rule.rule import DecisionSettings
from classifier.training.members import AnyMember, Count, EnsembleSettings, Folds, Names
from classifier.training.own_members import OwnMember, with_own
from classifier.training.recipe_files import plain_recipe, read_recipe
from classifier.training.recipe_mistakes import describe_mistake
from classifier.training.selection import AnyStep
from classifier.training.splits import Estimator
from processor.artifacts.registry import CleanMethod
from processor.features.function.catalogue import name_of
from processor.features.registry import FAMILIES, AnyFamily, FamilyChoice, choose_families
from processor.spec import Preprocessing, Spec
from streamer.errors import InputError
from streamer.montage.spelling import rename_sites
from streamer.source import SourceInfo

Figure: TypeAlias = Literal[
    "selection", "kernel_pca", "importance", "connectivity", "fold_roc", "feature_count", "shap", "maps",
    "threshold", "chi_square", "map_count", "microstate_table",
]  # fmt: skip

MAX_KEPT_SFREQ = 256.0
FALLBACK_SFREQ = 250.0


class Recipe(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, dict=True):
    """A recipe file's contents: which features to compute and, for a model, which classifiers to fit."""

    description: str = ""
    channels: Names | None = None
    """By default, those that every recording has."""
    sfreq: float | None = None
    """By default the cohort's lowest rate, or 250 Hz if that is above 256."""
    window_s: float = 10.0
    hop_s: float = 1.0
    preprocessing: Preprocessing = Preprocessing()
    families: Annotated[tuple[AnyFamily, ...], Meta(min_length=1)]
    features: Names = ("*",)
    exclude: tuple[str, ...] = ()
    windows_per_subject: Count = 30
    """The most that members are fitted on, evenly spaced. Long recordings then do not outweigh short ones."""
    average_windows: bool = False
    """Fit members on each subject's mean window."""
    selection: tuple[AnyStep, ...] = ()
    members: tuple[AnyMember, ...] = ()
    """The classifiers. Only training and cross-validation need any."""
    inner_folds: Folds = 5
    decision: DecisionSettings = DecisionSettings()
    figures: tuple[Figure, ...] = ()

    def __post_init__(self) -> None:
        seen: set[str] = set()
        for member in self.members:
            if member.name in seen:
                raise InputError(f"Two members have the name {member.name!r}. Rename one.")
            if isinstance(member, EnsembleSettings) and (unknown := set(member.of) - seen):
                raise InputError(
                    f"The member {member.name} lists {min(unknown)!r} under `of`, but no member above it has "
                    "that name. Correct the name, or move that member up."
                )
            seen.add(member.name)
        if self.members and not any(member.votes and member.stage == 1 for member in self.members):
            raise InputError("Among the members, at least one must have votes = true and stage = 1.")
        known = dict.fromkeys([*FAMILIES, *(family.name for family in self.families)])
        if unknown := set(self.decision.familiarity_ignores) - set(known):
            raise InputError(
                f"familiarity_ignores lists {min(unknown)!r}, which is not a feature family. "
                f"Choose from: {', '.join(known)}."
            )
        self._spec(self.channels or ("Cz",), FALLBACK_SFREQ)

    @property
    def name(self) -> str:
        return str(vars(self).get("name", "recipe"))

    @property
    def text(self) -> str:
        return str(vars(self).get("text", ""))

    def __reduce__(self) -> tuple[Any, ...]:
        return parse_recipe, (self.text, self.name, vars(self).get("own", ()), vars(self).get("clean"))

    def classifier(self, name: str, seed: int) -> Estimator:
        """Return a member's unfitted classifier."""
        member = next(member for member in self.members if member.name == name)
        bases = member.of if isinstance(member, EnsembleSettings) else ()
        return member.build(seed, [self.classifier(base, seed) for base in bases])

    def spec_for(self, sources: Sequence[SourceInfo], *, interpolate: bool = False) -> Spec:
        """Return the specification for a cohort, with all features on offer and nothing fitted.

        With ``interpolate``, a channel need only be in most of the recordings.
        """
        common, listed = sources[0].ch_names, tuple(map(rename_sites, self.channels or ()))
        counts = Counter(name for source in sources for name in source.ch_names)
        usual = tuple(name for name, count in counts.items() if interpolate and 2 * count > len(sources))
        for source in () if usual else sources:
            if missing := [name for name in listed if name not in source.ch_names]:
                raise InputError(
                    f"{source.name} lacks {', '.join(missing)}, which the recipe {self.name} lists under "
                    f"channels. It has: {', '.join(source.ch_names[:32])}. Change that list, or take the "
                    "recording out of the cohort."
                )
            common = tuple(name for name in common if name in source.ch_names)
            if not common:
                raise InputError(
                    f"{source.name} has no channel in common with the recordings before it. "
                    f"It has: {', '.join(source.ch_names[:32])}. Take it out of the cohort."
                )
        firsts = {channel.name: channel for source in sources[::-1] for channel in source.channels}
        lowest = min(source.sfreq for source in sources)
        spec = self._spec(
            listed or usual or common, lowest if round(lowest) <= MAX_KEPT_SFREQ else FALLBACK_SFREQ
        )
        return spec.up_to_date([firsts[name] for name in counts])

    def _spec(self, channels: tuple[str, ...], sfreq: float) -> Spec:
        return Spec(
            channels=channels,
            sfreq=sfreq if self.sfreq is None else self.sfreq,
            families=self.families,
            preprocessing=self.preprocessing,
            window_s=self.window_s,
            hop_s=self.hop_s,
        )


def load_recipe(
    name_or_path: str,
    families: Sequence[FamilyChoice] = (),
    members: Sequence[OwnMember | str] = (),
    clean: CleanMethod | None = None,
) -> Recipe:
    """Read a recipe, and make the functions that it names available.

    ``families`` take the place of the default recipe. For any other, they are code that it needs.
    """
    chosen = choose_families(families)
    is_plain = chosen and name_or_path == "default"
    name, text = ("+".join(chosen), plain_recipe(chosen)) if is_plain else read_recipe(name_or_path)
    if members:
        text += "\n# These members were given in Python, in place of any above:\n"
        text += "".join(f"#   {member}\n" for member in members)
    if clean:
        text += f"\n# --clean {clean} was given, in place of any removal of artifacts above.\n"
    recipe = parse_recipe(text, name, members, clean)
    if unused := [each for each in chosen if each not in {family.name for family in recipe.families}]:
        raise InputError(
            f"The recipe {name} does not list the family {unused[0]}. "
            "Add it under [[families]], or leave the recipe out to use that family alone."
        )
    listed = (each.get("function", each["family"]) for each in tomllib.loads(text)["families"])
    try:
        choose_families((each for each in listed if name_of(each) not in chosen), Path(name_or_path).parent)
    except InputError as error:
        raise InputError(f"The recipe {name} has a mistake in families: {error}") from error
    return recipe


def parse_recipe(
    text: str, name: str = "recipe", members: Sequence[OwnMember | str] = (), clean: CleanMethod | None = None
) -> Recipe:
    """Return the recipe in a TOML text, or raise InputError with the key at fault and its choices.

    Any ``members`` take the place of the text's, and a string among them keeps the one of that name.
    """
    try:
        table = tomllib.loads(text)
        if isinstance(table.get("families"), list):
            table["families"] = list(map(_as_stored, table["families"]))
        recipe = msgspec.convert(table, Recipe)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The recipe {name} is not valid TOML: {error}.") from error
    except msgspec.ValidationError as error:
        raise InputError(f"The recipe {name} {describe_mistake(error, Recipe, table)}") from error
    fields: dict[str, Any] = asdict(recipe) | {"preprocessing": recipe.preprocessing.cleaned(clean)}
    if members:
        fields["members"] = with_own(recipe.members, members)
    vars(recipe := Recipe(**fields)).update(name=name, text=text, own=members, clean=clean)
    return recipe


def _as_stored(family: Any) -> Any:
    """Return a recipe's entry for a lab's function as a specification holds it, with no word of its code."""
    name = family.get("family") if isinstance(family, dict) else None
    if not isinstance(name, str) or name in FAMILIES or name == "function":
        return family
    return family | {"family": "function", "function": name_of(name)}
