"""Which stream to read. Nothing here loads liblsl."""

from msgspec import Struct


class StreamQuery(Struct, frozen=True, kw_only=True):
    """Which LSL stream to read. ``name`` may also be a source id. With neither, the only EEG stream."""

    name: str | None = None
    source_id: str | None = None
    unique: bool = False
    """The source id was made up for this run, so no second stream can have it."""

    def __str__(self) -> str:
        if self.source_id:
            return f"stream with source id {self.source_id}"
        return f"stream named {self.name}" if self.name else "EEG stream"
