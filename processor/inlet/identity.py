"""What must be remembered of a stream to know it again. Nothing here loads liblsl."""

from typing import Any, Self

from msgspec import Struct


class StreamIdentity(Struct, frozen=True):
    """The names by which LSL knows a stream. Only ``uid`` is sure to change when its program restarts."""

    uid: str
    name: str
    type: str
    source_id: str
    hostname: str

    @classmethod
    def of(cls, stream: Any) -> Self:
        """Return the identity of pylsl's ``StreamInfo``."""
        return cls(stream.uid(), stream.name(), stream.type(), stream.source_id(), stream.hostname())
