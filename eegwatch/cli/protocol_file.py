"""Read ``--protocol``: a lab's usual options of ``run``, and the blocks to record."""

import difflib
import inspect
import re
import tomllib
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import msgspec
from msgspec import Struct
from typer import BadParameter, Context

from eegwatch.cli.live_options import taught_names
from streamer.errors import InputError
from streamer.protocol import ProtocolBlock

_SHIPPED = Path(__file__).parents[1] / "protocols"
_OWN_KEYS = "blocks", "automatic"
_PATHS = "files", "out", "model"
_LISTS = "channels", "pairwise", "teach"
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}
_BLOCK_VALUES = {
    "name": "text in quotes, of 1 to 200 letters",
    "seconds": "a number of seconds above 0, and at most a day",
    "clean_seconds": "a number of seconds, 0 or more",
    "instruction": "text in quotes, of up to 500 letters",
}


class Protocol(Struct, frozen=True):
    """The blocks that a protocol file lists."""

    blocks: tuple[ProtocolBlock, ...] = ()
    automatic: bool = False
    """Each block begins by itself when the last has ended."""


def option_defaults(name: str, context: Context) -> dict[str, Any]:
    """Return a protocol's options as the command's defaults, so that the command line overrides them."""
    file = _ProtocolFile(name)
    options = {_key(each): each for each in context.command.params if each.name != "protocol"}
    defaults = {}
    for key, value in file.values.items():
        if key not in _OWN_KEYS:
            if (option := options.get(key.replace("_", "-"))) is None:
                raise file.error(
                    key, _unknown(key, [*options, *_OWN_KEYS], f"an option of eegwatch {context.info_name}")
                )
            defaults[str(option.name)] = _option_value(file, key, value, option, context)
    return defaults


def read_protocol(name: str | None) -> Protocol:
    if name is None:
        return Protocol()
    file = _ProtocolFile(name)
    if not isinstance(automatic := file.values.get("automatic", False), bool):
        raise file.error("automatic", "automatic must be true or false.")
    blocks = file.values.get("blocks", [])
    if not isinstance(blocks, list) or not all(isinstance(block, dict) for block in blocks):
        raise file.error("blocks", "Give each block under a line [[blocks]], with its name and seconds.")
    return Protocol(tuple(_block(file, number, block) for number, block in enumerate(blocks)), automatic)


class _ProtocolFile:
    """A parsed protocol file, which can name the line of a key in an error."""

    def __init__(self, name: str) -> None:
        shipped = {each.stem: each for each in _SHIPPED.glob("*.toml")}
        self.path = path = Path(name) if Path(name).is_file() else shipped.get(name, Path(name))
        try:
            self._text = path.read_text("utf-8-sig")
            self.values = tomllib.loads(self._text)
        except OSError as error:
            raise InputError(
                f"The protocol {path} cannot be read: {error.strerror}. "
                f"Name a file, or one of: {', '.join(shipped)}."
            ) from error
        except ValueError as error:
            raise InputError(f"The protocol {path} is not TOML in UTF-8: {error}.") from error

    def error(self, key: str, fault: str, block: int | None = None) -> InputError:
        """Return an error that names the key's line, within a block if given, or else that block's first."""
        heads = [found.start() for found in re.finditer(r"(?m)^[ \t]*\[\[\s*blocks\s*\]\]", self._text)]
        start, stop = (
            (0, len(self._text))
            if block is None or block >= len(heads)
            else [*heads, len(self._text)][block : block + 2]
        )
        pattern = re.compile(rf"""(?m)(?:^|[{{,])[ \t\[]*["']?{re.escape(key)}["']?[ \t]*[=\].]""")
        found = pattern.search(self._text, start, stop)
        line = self._text.count("\n", 0, found.end() if found else start) + 1
        return InputError(f"{self.path}, line {line}: {fault}")


def _key(option: Any) -> str:
    return str(max(option.opts, key=len)).removeprefix("--")


def _unknown(key: str, known: list[str], what: str) -> str:
    near = difflib.get_close_matches(key, known, 1)
    return f"{key} is not {what}. " + (
        f"Did you mean {near[0]}?" if near else f"The keys are {', '.join(known)}."
    )


def _option_value(file: _ProtocolFile, key: str, value: Any, option: Any, context: Context) -> Any:
    """Return an option's value as the command line would have given it."""
    # Such as Annotated[list[Path] | None, Option()].
    kind = inspect.signature(context.command.callback or dict).parameters[option.name].annotation
    several = False
    while get_origin(kind) not in (None, Literal):
        several, kind = several or get_origin(kind) is list, get_args(kind)[0]
    if key in _LISTS and isinstance(value, list) and all(isinstance(each, str) for each in value):
        value = ",".join(value)
    values = value if several and isinstance(value, list) else [value]
    types = (int, float) if kind is float else (kind if kind in _KINDS else str,)
    words = _KINDS.get(kind, "text in quotes")
    if not all(type(each) in types for each in values):
        raise file.error(key, f"{key} must be {words}{', or a list of those' if several else ''}.")
    if key in _PATHS:
        values = [
            each
            if key == "model" and each.lower() == "none"
            else str(file.path.parent / Path(each).expanduser())
            for each in values
        ]
    value = values if several else values[0]
    try:
        option.process_value(context, value)
        _check_early(str(option.name), value)
    except (BadParameter, InputError) as error:
        raise file.error(
            key, f"{key} = {file.values[key]!r} is refused: {getattr(error, 'message', error)}"
        ) from error
    return value


def _check_early(name: str, value: Any) -> None:
    """Raise InputError for a value that only a later step would refuse, when its line is no longer known."""
    from processor.monitoring.settings import MonitoringSettings

    if field := {"window": "window_s", "hop": "hop_s", "family": "families"}.get(name):
        alone: dict[str, Any] = {"window_s": 60.0} | {field: tuple(value) if name == "family" else value}
        MonitoringSettings(**alone).check()
    elif name == "teach":
        taught_names(value)
    elif name == "error_rate" and not 0 < value < 1:
        raise InputError("It is a share, above 0 and below 1.")
    elif name == "model" and value.lower() != "none" and not Path(value).is_file():
        raise InputError(f"There is no file {value}.")


def _block(file: _ProtocolFile, number: int, fields: dict[str, Any]) -> ProtocolBlock:
    keys = list(ProtocolBlock.__struct_fields__)
    for key in fields.keys() - keys:
        advice = " Options go above the first [[blocks]]."
        raise file.error(key, _unknown(key, keys, "a key of a block") + advice, number)
    for key in {"name", "seconds"} - fields.keys():
        raise file.error(key, f"Block {number + 1} lacks its {key}.", number)
    try:
        block = msgspec.convert(fields, ProtocolBlock)
    except msgspec.ValidationError as error:
        key = str(error).rpartition("$.")[2].rstrip("`")
        raise file.error(key, f"{key} must be {_BLOCK_VALUES[key]}.", number) from error
    if "," in block.name or not block.name.strip():
        raise file.error(
            "name", "A name needs letters and no comma, so that --conditions can list it.", number
        )
    if block.enough_s > block.seconds:
        raise file.error("clean_seconds", "clean_seconds is more than the block's seconds.", number)
    return block
