"""Write the command and API references from the code: python docs/write_reference.py"""

import inspect
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer

import eegwatch
from eegwatch.cli import app
from eegwatch.cli.help import OPTION_HEADINGS, command_sections, describe, option_heading

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by docs/write_reference.py. Change the code, then run `make docs`. -->"
_SECTION = re.compile(r"(Args|Attributes|Returns|Yields|Raises|Examples?):$")


def pages() -> dict[Path, str]:
    """Return the text that each page should have."""
    written = {"commands.md": _command_page(), "api.md": _api_page(), "measures.md": _measures_page()}
    return {FOLDER / name: "\n\n".join([*parts, NOTICE]) + "\n" for name, parts in written.items()}


def _command_page() -> Iterator[str]:
    root = typer.main.get_command(app)
    sections = {heading: dict(_commands(each)) for heading, each in command_sections(root).items()}
    commands = {name: command for section in sections.values() for name, command in section.items()}
    shared = _shared_options(commands.values())
    yield "# Commands"
    yield (
        "`eegwatch COMMAND --help` prints the same text, and `eegwatch --version` prints the version. "
        "A command exits with 0 when all went well, with 2 when its input was at fault, and with 1 for any "
        "other failure. Options that several commands take are described once, under "
        "[Shared options](#shared-options)."
    )
    yield _table(
        ("job", "commands"), [(heading, ", ".join(map(_link, each))) for heading, each in sections.items()]
    )
    for heading, section in sections.items():
        yield f"## {heading}"
        for name, command in section.items():
            yield from _command(name, command, shared)
    yield "## Shared options"
    for heading, rows in shared.items():
        # "Features" alone would share its anchor with the command.
        yield f"### Options: {heading}"
        yield _table(("option", "meaning"), [(f"`{name}`", text) for name, text in rows])


def _commands(commands: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command.commands, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def _shared_options(commands: Iterable[Any]) -> dict[str, list[tuple[str, str]]]:
    """Return, by heading, the options that several commands describe alike, in their commonest meaning."""
    counts = Counter(
        (option_heading(each), *describe(each))
        for command in commands
        for each in command.params
        if each.param_type_name == "option"
    )
    usual = {key[1]: key for key in sorted(counts, key=counts.__getitem__) if counts[key] > 1}
    shared: dict[str, list[tuple[str, str]]] = {heading: [] for heading in OPTION_HEADINGS}
    for heading, name, text in (key for key in counts if key in usual.values()):
        shared[heading].append((name, text))
    return {heading: rows for heading, rows in shared.items() if rows}


def _command(name: str, command: Any, shared: dict[str, list[tuple[str, str]]]) -> Iterator[str]:
    yield f"### {name}"
    yield f"```text\n{' '.join(['eegwatch', name, *command.collect_usage_pieces(None)])}\n```"
    yield inspect.cleandoc(command.help).replace("``", "`")
    rows = [describe(each) for each in command.params]
    if own := [row for row in rows if not any(row in each for each in shared.values())]:
        yield _table(("argument or option", "meaning"), [(f"`{typed}`", text) for typed, text in own])
    if links := [
        _link(typed, f"options {heading}")
        for heading, options in shared.items()
        for typed, text in options
        if (typed, text) in rows
    ]:
        yield f"Shared options: {', '.join(links)}."


def _api_page() -> Iterator[str]:
    public = {name: getattr(eegwatch, name) for name in eegwatch.__all__}
    public = {name: each for name, each in public.items() if callable(each)}
    yield "# Python API"
    yield (
        "These names, and the functions in [`eegwatch.measures`](measures.md), are the public API. "
        "[Python](../python.md) shows them at work. The examples assume `from eegwatch import *`."
    )
    yield from _entries(public, "eegwatch.")


def _measures_page() -> Iterator[str]:
    yield "# Measures"
    yield _prose(inspect.getdoc(eegwatch.measures) or "")
    yield "```text\nfrom eegwatch import measures\n```"
    yield "The examples assume `import numpy as np`. [Methods](../methods.md) gives the background."
    public = {name: getattr(eegwatch.measures, name) for name in eegwatch.measures.__all__}
    yield from _entries(public, "measures.")


def _entries(public: dict[str, Any], prefix: str) -> Iterator[str]:
    # Features and features would otherwise share an anchor.
    titles = {name: f"class {name}" if inspect.isclass(each) else name for name, each in public.items()}
    yield _table(("name", "does"), [(_link(titles[name]), _summary(each)) for name, each in public.items()])
    earlier: dict[str, dict[str, str]] = {}
    for name, each in public.items():
        yield f"## {titles[name]}"
        if hasattr(each, "__struct_fields__"):
            yield from _docstring(each)
            fields = ", ".join(f"`{field}`" for field in each.__struct_fields__)
            yield f"Its fields are {fields}. [Messages](../messages.md) says what each holds."
            continue
        if not (inspect.isclass(each) and issubclass(each, Exception)):
            yield _signature(prefix + name, each)
        yield from _docstring(each, earlier)
        earlier[titles[name]] = _fields(inspect.getdoc(each) or "")
        for method, function in _own_methods(each).items():
            yield f"### {name}.{method}"
            yield _signature(method, function)
            yield from _docstring(function)


def _own_methods(thing: Any) -> dict[str, Any]:
    """Return the public methods that a class defines itself."""
    members = vars(thing) if inspect.isclass(thing) else {}
    return {name: each for name, each in members.items() if inspect.isfunction(each) and name[0] != "_"}


def _signature(name: str, function: Any) -> str:
    parts = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        # A long default, such as a tuple of bands, is described with its parameter.
        default = repr(each.default) if len(repr(each.default)) < 40 else "..."
        if each.name != "self":
            parts.append(each.name if each.default is each.empty else f"{each.name}={default}")
    return f"```text\n{name}({', '.join(parts)})\n```"


def _summary(thing: Any) -> str:
    return _prose((inspect.getdoc(thing) or "").split("\n\n")[0])


def _docstring(thing: Any, earlier: dict[str, dict[str, str]] | None = None) -> Iterator[str]:
    for paragraph in (inspect.getdoc(thing) or "").split("\n\n"):
        first, _, rest = paragraph.partition("\n")
        section = _SECTION.match(first)
        body = inspect.cleandoc("\n" + (rest if section else paragraph))
        if body.startswith(">>>"):
            yield f"```pycon\n{re.sub(r'  # doctest:.*', '', body)}\n```"
        elif section and section[1] in ("Args", "Attributes"):
            heading = "parameter" if section[1] == "Args" else "attribute"
            yield from _field_table(heading, _fields(paragraph), earlier or {})
        elif body:
            yield f"**{section[1]}:** {_prose(body)}" if section else _prose(body)


def _fields(docstring: str) -> dict[str, str]:
    """Return the meaning of each parameter or attribute that a docstring lists."""
    found = re.findall(r"^ {4}(\w+): (.*(?:\n {5}.*)*)", docstring, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in found}


def _field_table(heading: str, fields: dict[str, str], earlier: dict[str, dict[str, str]]) -> Iterator[str]:
    """Yield a table of fields. If an ``earlier`` entry describes many alike, refer to it for those."""
    alike = {title: [n for n in fields if other.get(n) == fields[n]] for title, other in earlier.items()}
    title = max(alike, key=lambda each: len(alike[each]), default="")
    repeated = alike[title] if len(alike.get(title, ())) > 5 else []
    yield _table(
        (heading, "meaning"), [(f"`{n}`", _prose(text)) for n, text in fields.items() if n not in repeated]
    )
    if repeated:
        yield f"As for {_link(title)}: {', '.join(f'`{name}`' for name in repeated)}."


def _prose(text: str) -> str:
    """Turn a docstring's markup into Markdown."""
    text = re.sub(r":\w+:`~?([^`]*)`", r"`\1`", text).replace("``", "`")
    return re.sub(r"(`[^`]*`)|\*", lambda match: match[1] or r"\*", text)


def _link(name: str, heading: str = "") -> str:
    return f"[`{name.replace('|', '/')}`](#{(heading or name).lower().replace(' ', '-')})"


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    def line(cells: tuple[str, ...]) -> str:
        # Markdown's dialects disagree on a bar inside code in a table, so choices are listed with a slash.
        return "| " + " | ".join(" ".join(cell.split()).replace("|", "/") for cell in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
