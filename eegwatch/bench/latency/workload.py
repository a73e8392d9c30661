"""What a latency benchmark streams and computes."""

from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from sklearn.linear_model import LogisticRegression

from classifier.decision.voting import Voter
from classifier.model.archive import Graph
from classifier.model.file import load_model, save_model
from classifier.model.schema import Member, Model, TrainingCohort
from classifier.training.decision_rule.rule import fit_rule
from classifier.training.decision_rule.scored import ScoredSubject
from classifier.training.to_onnx import export
from eegwatch.live.stage_messages import Noise
from eegwatch.offline.extraction import fitted_spec
from processor.artifacts.registry import AnyCleaner
from processor.engine import feature_names
from processor.features.names import family_of
from processor.monitoring.settings import MonitoringSettings, usual_spec
from processor.spec import Spec
from streamer.errors import InputError
from streamer.montage.channels import TEN_TWENTY
from streamer.montage.positions import SITES
from streamer.simulator.noise import SimulatedNoise


class Workload(Struct, frozen=True, kw_only=True):
    """The signal to simulate and the features to compute: at a ``model``'s rate, or else the source's."""

    channels: int = 19
    sfreq: float = 250.0
    window_s: float | None = None
    hop_s: float | None = None
    families: tuple[str, ...] = ()
    artifacts: str | None = None
    model: Path | None = None

    def prepare(self, folder: Path) -> tuple[Noise, Path]:
        """Return the source to play, and the file of the model to run."""
        if self.model is not None:
            return self.source(load_model(self.model).spec.channels), self.model
        source = self.source()
        noise = SimulatedNoise(source.ch_names, source.sfreq)
        windows = MonitoringSettings(window_s=self.window_s, hop_s=self.hop_s)
        spec = windows.applied_to(replace(usual_spec(noise.info, self.families), sfreq=self.sfreq))
        spec, _ = fitted_spec(spec, noise, strict=bool(self.families))
        if self.artifacts is not None:
            try:
                cleaner = msgspec.convert({"method": self.artifacts}, AnyCleaner)
            except msgspec.ValidationError as error:
                raise InputError(f"--artifacts must be atar, ica or wica, not {self.artifacts}.") from error
            spec = replace(spec, preprocessing=replace(spec.preprocessing, artifacts=cleaner))
        return source, write_timing_model(spec, folder / "timing.model")

    def source(self, needed: tuple[str, ...] = ()) -> Noise:
        """Return simulated noise on the ``needed`` channels, and on others up to ``channels``."""
        # The halfway sites of the 10-5 system, since no other name stands for any of them.
        further = sorted(site for site in SITES if site.endswith("h"))
        names = dict.fromkeys([*needed, *TEN_TWENTY, *further])
        return Noise(tuple(names)[: max(self.channels, len(needed))], self.sfreq)


def write_timing_model(spec: Spec, path: Path) -> Path:
    """Write a model that costs what a real one does, a linear member per family, fitted to random numbers."""
    names = feature_names(spec)
    prefixes = np.array([family_of(name) for name in names])
    families = list(dict.fromkeys(prefixes.tolist()))
    rng = np.random.default_rng(0)
    labels = np.arange(8) % 2
    rows = rng.standard_normal((len(labels), 3, len(names)), dtype=np.float32)
    subjects = [
        ScoredSubject(
            positive=bool(label),
            t_end=spec.window_s * np.arange(1, len(features) + 1, dtype=np.float64),
            quality=np.ones(len(features)),
            features=features,
            members=rng.uniform(0.1, 0.9, (len(features), len(families))),
        )
        for label, features in zip(labels, rows, strict=True)
    ]
    members = []
    for family in families:
        columns = np.flatnonzero(prefixes == family)
        X = rows[:, 0, columns].astype(np.float64)
        graph = export(family, LogisticRegression(C=1e-3).fit(X, labels), X)
        members.append(Member(columns=tuple(columns.tolist()), graph=Graph(graph)))
    voters = [Voter(family, family) for family in families]
    model = Model(
        name="timing",
        spec=spec,
        cohort=TrainingCohort(name="random numbers", subjects=(4, 4), simulated=True),
        members=tuple(members),
        rule=fit_rule(
            subjects, voters=voters, classes=("a", "b"), feature_names=names, window_s=spec.window_s
        ),
    )
    save_model(model, path)
    return path
