"""Settle what is computed from a source, before any kernel has loaded."""

import re
import secrets

from msgspec.structs import replace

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
    """Return the message that announces a source, or raise InputError if a required model does not fit."""
    spec = settings.spec
    reason = mismatch_reason(spec, info, interpolate=settings.interpolate) if spec else None
    if reason and not settings.model_optional:
        raise InputError(reason)
    feedback, model = feedback_on(settings.feedback, info), None if reason else spec
    monitoring = settings.monitoring.on(info) if settings.features_wanted or not model else None
    described = model or (monitoring and monitoring.spec)
    assert described
    source = Source(
        info=info,
        spec=described,
        feature_names=settings.feature_names if model else (),
        analysis=settings.analysis or secrets.token_hex(8),
        speed=replay.speed if replay else 1.0,
        replay=replay,
        protocol=settings.protocol,
        feedback=feedback,
        checks_all=True,
        monitoring=monitoring,
    )
    if model:
        interpolated = channels_to_interpolate(model, info, interpolate=settings.interpolate)
        return replace(source, interpolated=interpolated)
    # A refusal lists the source's channels. The page shows them anyway.
    reason = reason and re.sub(r" It has: .*\.(?= Name its channels)", "", reason)
    why = f"The model does not fit this source, so there is no decision. {reason}" if reason else NONE_CHOSEN
    return replace(source, teach=settings.monitoring.teach, no_model=why)
