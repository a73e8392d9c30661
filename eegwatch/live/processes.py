"""The processes that serve one source: how each is started, and what a restart needs."""

import secrets
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from classifier.model.schema import Model
from classifier.service.settings import ClassifierSettings
from eegwatch.live import stage_messages
from eegwatch.live.child import Child, Mailbox
from eegwatch.live.plan import Plan
from processor.inlet.query import StreamQuery
from processor.intake.settings import IntakeSettings
from processor.messages import PlayerState
from processor.monitoring.settings import MonitoringSettings
from processor.service.settings import ProcessorSettings
from streamer.annotations import Moment
from streamer.lsl.settings import join_private_session
from streamer.lsl.steering import Steer

ANY_PORT = "tcp://127.0.0.1:*"


class RoomSetup(Struct, frozen=True, kw_only=True):
    """One room's model, error rate and threads, as chosen from the plan and the source."""

    model_file: Path | None
    model: Model | None
    error_rate: float
    vouched: bool
    threads: int


class StageProcesses:
    """One source's processes: a processor, a classifier and, unless the source is a stream, a player."""

    def __init__(
        self,
        source: stage_messages.PlayerSource | StreamQuery,
        plan: Plan,
        processor: Child,
        classifier: Child,
        player: Child | None,
    ) -> None:
        self._source, self.plan = source, plan
        self.file = source if isinstance(source, stage_messages.File) else None
        self.analysis = secrets.token_hex(8)
        self.processor, self.classifier, self.player = processor, classifier, player
        self.children = [child for child in (self.player, self.processor, self.classifier) if child]
        self.addresses: dict[str, str] = {}
        """By role. A restarted stage takes its old address, so that subscribers find it again."""

    def start_player(self, setup: RoomSetup, start_s: float = 0.0, state: PlayerState | None = None) -> None:
        """Start the replay, if any. After a restart, go on from ``start_s`` in the same ``state``."""
        if self.player and not isinstance(self._source, StreamQuery):
            plan, rule = self.plan, setup.model.rule if setup.model else None
            start_s = start_s or plan.start_s
            self.player.send(
                stage_messages.StartPlayer(
                    source=self._source,
                    source_id=self._source_id,
                    speed=state.speed if state else plan.speed,
                    loop=plan.loop,
                    start_s=start_s,
                    duration_s=plan.duration_s and plan.start_s + plan.duration_s - start_s,
                    lan=plan.lan,
                    conditions=rule.classes if rule and rule.following else plan.monitoring.teach,
                )
            )
            if state and state.held:
                self.player.send(Steer("hold"))

    def processor_order(
        self, setup: RoomSetup, resumed: Moment | None = None, first_index: int = 0, first_features: int = 0
    ) -> stage_messages.StartProcessor:
        """Return the processor's first message. After a restart, the arguments say where it goes on."""
        plan, model = self.plan, setup.model
        settings = ProcessorSettings(
            spec=model.spec if model else None,
            feature_names=tuple(model.rule.feature_names) if model else (),
            model_optional=plan.model is None,
            monitoring=plan.monitoring,
            features_wanted=plan.dashboard or plan.lsl_out or plan.monitoring != MonitoringSettings(),
            feedback=plan.feedback,
            protocol=plan.protocol,
            address=self.addresses.get("processor", ANY_PORT),
            interpolate=plan.interpolate,
            lan=plan.lan,
            threads=setup.threads,
            subscribers=2,
            analysis=self.analysis,
            resumed=resumed,
            first_index=first_index,
            first_features=first_features,
        )
        return stage_messages.StartProcessor(settings=settings)

    def intake_settings(self) -> IntakeSettings:
        plan = self.plan
        settings = IntakeSettings(
            stream=StreamQuery(source_id=self._source_id, unique=True),
            markers=plan.markers,
            record=plan.record,
            lan=plan.lan,
            one_source=True,
            automatic=plan.automatic or not plan.dashboard,
        )
        if not isinstance(self._source, StreamQuery):
            return settings
        return replace(
            settings,
            stream=self._source,
            overrides=plan.overrides,
            wait_s=plan.wait_s,
            give_up_s=None if plan.stay else plan.wait_s,
            duration_s=plan.duration_s,
        )

    def start_classifier(self, setup: RoomSetup, session: Path | None = None, *, ended: bool = False) -> None:
        """Send the classifier its settings. After a restart, it restores its state from ``session``."""
        plan = self.plan
        settings = ClassifierSettings(
            address=self.addresses.get("classifier", ANY_PORT),
            error_rate=setup.error_rate,
            model_optional=plan.model is None,
            lsl_out=plan.lsl_out,
            lsl_features=plan.lsl_features,
            lan=plan.lan,
            analysis=self.analysis,
            supervised=True,
            subject=plan.subject,
            vouched=setup.vouched,
        )
        self.classifier.send(
            stage_messages.StartClassifier(
                model=str(setup.model_file) if setup.model_file else None,
                settings=settings,
                restore_from=str(session) if session else None,
                ended=ended,
            )
        )
        if "processor" in self.addresses:
            self.classifier.send(self.addresses["processor"])

    def stop(self) -> None:
        for child in self.children:
            child.stop()

    @property
    def _source_id(self) -> str:
        return f"eegwatch-{self.analysis}"


def launch(plan: Plan, mailbox: Mailbox) -> list[StageProcesses]:
    """Start the processes of every source of a plan."""
    count, n_streams = len(plan.sources), sum(isinstance(each, StreamQuery) for each in plan.sources)
    # Replays are hidden from other programs, unless the intake must also see streams that are not.
    replay = {} if plan.lan or plan.markers or plan.record or n_streams else join_private_session(count)
    processors = Child.for_rooms(count, "processor", mailbox)
    classifiers = Child.for_rooms(count, "classifier", mailbox)
    players = iter(Child.for_rooms(count - n_streams, "player", mailbox, replay))
    return [
        StageProcesses(
            source, plan, processor, classifier, None if isinstance(source, StreamQuery) else next(players)
        )
        for source, processor, classifier in zip(plan.sources, processors, classifiers, strict=True)
    ]
