"""Settle what is computed from a source, before any kernel has loaded."""

import re
import secrets

from processor.conditioning.channel_match import channels_to_interpolate, mismatch_reason
from processor.messages import Source
from processor.monitoring.feedback_bands import feedback_on
from processor.service.settings import ProcessorSettings
from streamer.errors import InputError
from streamer.lsl.metadata import Replay
from streamer.source import SourceInfo

NONE_CHOSEN = (
    "No model was chosen, so there is no decision. "
    "For one, train a model on recordings of your own with eegwatch train, and name it with --model."
)


def describe_source(settings: ProcessorSettings, info: SourceInfo, replay: Replay | None) -> Source:
    """Raises InputError for a source that does not fit a model which the user named."""
    spec = settings.spec
    reason = mismatch_reason(spec, info, interpolate=settings.interpolate) if spec else None
    if reason and not settings.model_optional:
        raise InputError(reason)
    analysis, speed = settings.analysis or secrets.token_hex(8), replay.speed if replay else 1.0
    feedback = feedback_on(settings.feedback, info)
    if spec and not reason:
        return Source(
            info=info,
            spec=spec,
            feature_names=settings.feature_names,
            analysis=analysis,
            interpolated=channels_to_interpolate(spec, info, interpolate=settings.interpolate),
            speed=speed,
            replay=replay,
            protocol=settings.protocol,
            feedback=feedback,
            checks_all=True,
            monitoring=settings.monitoring.on(info) if settings.features_wanted else None,
        )
    monitoring = settings.monitoring.on(info)
    # A refusal lists the source's channels. The page shows them anyway.
    reason = reason and re.sub(r" It has: .*\.(?= Name its channels)", "", reason)
    return Source(
        info=info,
        spec=monitoring.spec,
        feature_names=(),
        analysis=analysis,
        speed=speed,
        replay=replay,
        protocol=settings.protocol,
        feedback=feedback,
        checks_all=True,
        monitoring=monitoring,
        teach=settings.monitoring.teach,
        no_model=f"The model does not fit this source, so there is no decision. {reason}"
        if reason
        else NONE_CHOSEN,
    )
