"""Import and compile the analysis on a thread, while the samples are already being shown and recorded."""

import threading
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from msgspec.structs import replace

from processor.features.names import family_of
from processor.features.registry import FAMILIES, choose_families
from processor.messages import MonitoringSpec, Source
from processor.monitoring.settings import MonitoringSettings
from processor.service.settings import ProcessorSettings
from processor.spec import Spec
from streamer.annotations import Annotations
from streamer.montage.channels import TEN_TWENTY
from streamer.source import Block, Channel, SourceInfo

if TYPE_CHECKING:
    from processor.engine import Engine
    from processor.service.electrode_reporter import ElectrodeReporter

_TRIAL_CHANNELS = 6
_EngineRequest: TypeAlias = tuple[Spec | MonitoringSpec, int, bool]
"""An engine's features, the index of its first frame, and whether it may interpolate."""


class EngineLoader:
    """Builds, on a thread, the electrode reporter and an engine each for the model and the own montage.

    They are ready in that order, and have run on noise by then, so that no real sample waits for a compiler.
    """

    def __init__(
        self, source: Source, settings: ProcessorSettings, annotations: Annotations, executor: Executor | None
    ) -> None:
        self._source, self._annotations, self._executor = source, annotations, executor
        choose_families(settings.monitoring.families)
        requests: list[_EngineRequest] = []
        if not source.no_model:
            requests.append((source.spec, settings.first_index, settings.interpolate))
        if source.monitoring:
            requests.append((source.monitoring, settings.first_features, False))
        self.reporter: Future[ElectrodeReporter] = Future()
        self.engines: list[Future[Engine]] = [Future() for _ in requests]
        self.had_to_compile = False
        threading.Thread(target=self._load, args=(requests,), daemon=True).start()

    def _load(self, requests: list[_EngineRequest]) -> None:
        try:
            from processor.compilers import compiled_in_parallel
            from processor.jit import on_compiling

            for future, (features, first_index, interpolate) in zip(self.engines, requests, strict=True):
                with (
                    compiled_in_parallel(features if isinstance(features, Spec) else features.spec),
                    on_compiling(lambda _: setattr(self, "had_to_compile", True)),
                ):
                    if not self.reporter.done():
                        self.reporter.set_result(self._load_reporter())
                    future.set_result(self._load_engine(features, first_index, interpolate))
        except Exception as error:
            futures: list[Future[Any]] = [self.reporter, *self.engines]
            for unfinished in futures:
                if not unfinished.done():
                    unfinished.set_exception(error)

    def _load_reporter(self) -> "ElectrodeReporter":
        from processor.service.electrode_reporter import ElectrodeReporter

        ch_names, info = self._source.spec.channels, self._source.info
        ElectrodeReporter(ch_names, info).push(_noise(info, 1.0))
        return ElectrodeReporter(ch_names, info, self._annotations)

    def _load_engine(self, features: Spec | MonitoringSpec, first_index: int, interpolate: bool) -> "Engine":
        from processor.engine import Engine

        info = self._source.info
        _warm_up(features, info, interpolate=interpolate)
        engine = Engine(
            features,
            info,
            self._annotations,
            interpolate=interpolate,
            first_index=first_index,
            executor=self._executor,
        )
        engine.extractor.keep_pace()
        return engine


def load_cached_kernels() -> None:
    """Load numba, and the kernels of a usual source as far as they are in the cache. Nothing is compiled."""
    from processor.jit import on_compiling
    from processor.service.electrode_reporter import ElectrodeReporter

    def refuse(_cache: object) -> None:
        raise LookupError

    channels = tuple(Channel(name, name) for name in tuple(TEN_TWENTY)[:_TRIAL_CHANNELS])
    info = SourceInfo(name="noise", sfreq=128.0, channels=channels)
    with suppress(LookupError), on_compiling(refuse):
        ElectrodeReporter(info.ch_names, info).push(_noise(info, 1.0))
        _warm_up(MonitoringSettings().on(info), info)


def _warm_up(features: Spec | MonitoringSpec, info: SourceInfo, *, interpolate: bool = False) -> None:
    """Run a small engine on noise, which loads the kernels that one for ``features`` will need."""
    from processor.engine import Engine

    spec = features if isinstance(features, Spec) else features.spec
    # A lab's functions are tried as they are built, and may need channels that the trial lacks.
    short = replace(
        spec,
        hop_s=min(max(spec.hop_s, 1.0), spec.window_s),
        families=tuple(each for each in spec.families if each.name in FAMILIES),
        features=spec.features and tuple(name for name in spec.features if family_of(name) in FAMILIES),
    )
    if isinstance(features, Spec):
        trial = Engine(short, info, interpolate=interpolate)
    else:
        info = replace(info, channels=info.channels[:_TRIAL_CHANNELS], bads=())
        few = MonitoringSpec(spec=replace(short, channels=info.ch_names), pairwise=info.ch_names)
        trial = Engine(few, info, fitting_s=2.0)
    trial.push(_noise(info, short.window_s + short.hop_s))
    trial.finish()


def _noise(info: SourceInfo, duration_s: float) -> Block:
    shape = len(info.channels), round(duration_s * info.sfreq) + 1
    return Block(np.random.default_rng(0).normal(0, 10, shape), 0.0)
