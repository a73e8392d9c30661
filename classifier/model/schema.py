"""What a trained model holds, and what each format of its file added.

Format 1 has ``thresholds`` at nine error rates, which are used as they were stored. Format 2 has ``extremes``
in their place, and adds ``resampler`` and ``quiet_uv`` to the preprocessing and ``span`` to each local
subject. Format 3 adds the rule's ``equipment`` and ``following``, and each local subject's ``level_uv``. An
older specification also lacks ``faint_share``, ``remember_flat``, ``nominal_edges``, ``rounding_share`` and
``positions``. Such an option, absent or null, keeps the model's features and its hash as they were.
"""

import hashlib
from functools import cached_property

from msgspec import Struct

from classifier.decision.rule import Rule
from classifier.decision.site import FAMILY, Site
from classifier.messages import ModelSummary
from classifier.model import archive
from classifier.model.archive import Graph
from processor.spec import Spec
from streamer.source import SourceInfo


class Member(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """One trained classifier. ``columns`` are the features that it takes, as indices into a frame."""

    columns: tuple[int, ...]
    graph: Graph


class TrainingCohort(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The cohort that a model was trained on."""

    name: str
    subjects: tuple[int, int]
    """Of the negative class, then of the positive."""
    fingerprints: tuple[str, ...] = ()
    """Of each recording, as :class:`SourceInfo` gives them."""
    simulated: bool = False


class Model(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False, dict=True):
    """A trained model: the features to compute, its classifiers, and its decision rule."""

    name: str
    spec: Spec
    cohort: TrainingCohort
    scores: dict[str, float] = {}
    """Measured with subjects held out, such as ``subject_auc``."""
    recipe: str = ""
    """The text of the recipe, for the record. Nothing reads it."""
    members: tuple[Member, ...]
    """In the order of ``rule.voting.voters``."""
    rule: Rule
    site: Site | None = None
    """Present once the model has been adapted to a lab."""

    def __post_init__(self) -> None:
        if len(self.members) != len(self.rule.voting.voters):
            raise ValueError("the members do not match the voters")
        count = len(self.rule.feature_names)
        if not all(
            member.columns and 0 <= min(member.columns) <= max(member.columns) < count
            for member in self.members
        ):
            raise ValueError("a member uses features that the model lacks")
        if self.site and not self.site.fits(self.rule):
            raise ValueError("its adaptation does not match its features")
        if self.rule.window_s != self.spec.window_s or self.spec.features not in (
            None,
            self.rule.feature_names,
        ):
            raise ValueError("its rule was fitted to other windows or features than it specifies")

    @cached_property
    def sha256(self) -> str:
        """The hash of the model's file."""
        return hashlib.sha256(archive.pack(self)).hexdigest()

    @cached_property
    def origin(self) -> str:
        """What messages call this model: its path, if it was loaded."""
        return f"The model {self.name}"

    @property
    def summary(self) -> ModelSummary:
        classes = self.rule.classes
        groups = " and ".join(f"{n} {label}" for n, label in zip(self.cohort.subjects, classes, strict=True))
        if self.rule.following:
            in_a, in_b = self.cohort.subjects
            groups = f"{in_a} people in {classes[0]} and {in_b} in {classes[1]}"
        cohort = f"{self.cohort.name}{' (simulated)' if self.cohort.simulated else ''}: {groups}"
        if self.site:
            simulated = any(subject.simulated for subject in self.site.subjects)
            local = " and ".join(f"{n} {label}" for n, label in zip(self.site.counts, classes, strict=True))
            cohort += f"; adapted on {local}{' (simulated)' if simulated else ''}"
        return ModelSummary(
            name=self.name,
            sha256=self.sha256,
            classes=classes,
            families=self.rule.voting.families + ((FAMILY,) if self.site and self.site.online else ()),
            cohort=cohort,
            follows=self.rule.following is not None,
        )

    def trained_on(self, info: SourceInfo) -> bool:
        """Return whether this recording was in the training set, or among those that it was adapted on."""
        local = self.site.subjects if self.site else ()
        known = [self.cohort.fingerprints, *(subject.fingerprints for subject in local)]
        return any(info.fingerprint in fingerprints for fingerprints in known)
