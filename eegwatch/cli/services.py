"""``process`` and ``classify``, one service each, and the ``keys`` that let them span hosts."""

import os
import signal
import threading
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eegwatch.cli import live_options, options
from eegwatch.cli.queued_output import queued_output
from streamer.native.signals import STOP_SIGNALS

Publish = Annotated[
    str, Option(metavar="tcp://HOST:PORT", help="Where to publish. To reach other machines, give --keys.")
]


def process(
    *,
    stream: Annotated[
        str | None, Option(metavar="NAME", help="The LSL stream. Default: the only EEG stream.")
    ] = None,
    source_id: Annotated[str | None, Option(metavar="ID", help="The LSL stream, by its source id.")] = None,
    model: live_options.Model = None,
    publish: Publish = options.FRAMES_ADDRESS,
    keys: options.KeyFile = None,
    wait: Annotated[
        float | None,
        Option(metavar="S", callback=options.positive, help="Look for the stream for at most S seconds."),
    ] = None,
    threads: Annotated[int, Option(min=1, help="Compute this many feature families at a time.")] = 1,
    overrides: options.StreamOverrides,
    interpolate: options.Interpolate = False,
    lan: options.Lan = False,
    markers: live_options.Markers = None,
    monitoring: options.FeatureOptions,
    feedback: live_options.Feedback = None,
) -> None:
    """Compute features from an LSL stream, and publish them for `classify`."""
    _exit_on_stop_signals()
    from classifier.model.file import load_model
    from eegwatch.cli.output import messages
    from processor.inlet.query import StreamQuery
    from processor.intake.loop import Intake
    from processor.intake.settings import IntakeSettings
    from processor.messages import XdfChunks
    from processor.service.description import describe_source
    from processor.service.loop import ProcessorService
    from processor.service.settings import ProcessorSettings

    loaded = None if live_options.declines_model(model) else load_model(live_options.model_path(model))
    settings = ProcessorSettings(
        spec=loaded.spec if loaded else None,
        feature_names=tuple(loaded.rule.feature_names) if loaded else (),
        model_optional=model is None,
        monitoring=monitoring,
        feedback=tuple(feedback or ()),
        address=publish,
        interpolate=interpolate,
        lan=lan,
        threads=threads,
    )
    query = StreamQuery(name=stream, source_id=source_id)
    service = ProcessorService(settings, options.keys(keys), say=messages.print)
    messages.print(f"Publishing frames on {service.address}. Looking for the {query}.")
    if feedback:
        messages.print("The feedback reaches LSL through `eegwatch classify --lsl-out`.")
    intake = Intake(
        IntakeSettings(stream=query, overrides=overrides, markers=tuple(markers or ()), lan=lan, wait_s=wait),
        partial(describe_source, settings),
        lambda message: None if isinstance(message, XdfChunks) else service.inbox.put(message),
    )
    intake.outcome.add_done_callback(lambda outcome: service.inbox.put(outcome.exception() or SystemExit()))
    with queued_output():
        service.run()


def classify(
    processor: Annotated[
        str, Option(metavar="tcp://HOST:PORT", help="Where `process` publishes.")
    ] = options.FRAMES_ADDRESS,
    model: live_options.Model = None,
    publish: Publish = options.VERDICTS_ADDRESS,
    keys: options.KeyFile = None,
    error_rate: options.ErrorRate = 0.05,
    vouch: options.Vouch = False,
    lsl_out: options.LslOut = False,
    lan: options.Lan = False,
    lsl_feature: live_options.LslFeatures = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Record a session of each source in a new folder here.")
    ] = None,
) -> None:
    """Apply a model to the features from `process`, and publish the results for `dashboard`."""
    _exit_on_stop_signals()
    from classifier.model.file import SHIPPED, load_model
    from classifier.service.loop import ClassifierService
    from classifier.service.settings import ClassifierSettings
    from eegwatch.cli.output import messages
    from eegwatch.live.standalone import record_services
    from eegwatch.session.writer import check_destination

    settings = ClassifierSettings(
        address=publish,
        error_rate=error_rate,
        vouched=vouch,
        model_optional=model is None,
        lsl_out=lsl_out or bool(lsl_feature),
        lsl_features=tuple(lsl_feature or ()),
        lan=lan,
    )
    path = None if live_options.declines_model(model) else live_options.model_path(model) or SHIPPED
    pair = options.keys(keys)
    service = ClassifierService(load_model(path) if path else None, settings, pair)
    if out:
        check_destination(out)
    messages.print(f"Publishing verdicts on {service.address}, from the frames on {processor}.")
    with queued_output():
        if out:
            record = partial(
                record_services, out=out, model_file=path, error_rate=error_rate, say=messages.print
            )
            own = service.address.replace("//0.0.0.0:", "//127.0.0.1:")
            threading.Thread(target=record, args=(processor, own, pair), daemon=True).start()
        service.run(processor)


def keys(file: Annotated[Path, Argument(metavar="FILE", help="The key file to create.")]) -> None:
    """Make the key file that lets `process`, `classify` and `dashboard` connect between machines."""
    from eegwatch.cli.output import messages
    from processor.zeromq.keys import write_keys

    write_keys(file)
    messages.print(
        f"Wrote {file}. Copy it to each host and pass it as --keys. Whoever has it can read the data."
    )


def _exit_on_stop_signals() -> None:
    """Make a stop signal end the process at once, even while it compiles. A service has nothing to save."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))
