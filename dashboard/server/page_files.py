"""The page's files as they are sent: shortened, and with the modules joined into one script.

A browser takes longer over sixty requests than over running what they bring.
"""

import posixpath
import re
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

import rjsmin

# Stated here because Windows takes these from its registry, which often calls JavaScript plain text.
MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_NEEDLESS = re.compile(
    rb"(?m)^[ \t]*(?:/\*(?s:.*?)\*/|//.*)|^[ \t]+"
    rb"|/\*\* @.*?\*/ ?"
    # With a quote after it, // may be inside a string.
    rb"|(?<=[;,{])[ \t]+// [^\"'`\n]*$"
)
_ENTRY = "main.js"
_IMPORT = re.compile(r'(?m)^import ?(\{[^}]*\}) ?from ?"([^"]+)";')
_EXPORT = re.compile(r"(?m)^export (?=(?:async )?(?:function|class|const) ?([\w$]+|\{[^}]*\}))")


def static_files() -> dict[str, Path]:
    """Return every file of the page by name."""
    folder = Path(__file__).parents[1] / "static"
    files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*")}
    uplot = find_spec("uplot")
    if uplot is None or uplot.origin is None:
        raise ModuleNotFoundError("The dashboard needs uplot-python. Install eegwatch again.")
    files |= {
        name: Path(uplot.origin).parent / "static" / name for name in ("uPlot.iife.js", "uPlot.min.css")
    }
    return {name: file for name, file in files.items() if file.suffix in MEDIA_TYPES}


def as_sent(file: Path) -> bytes:
    """Return a file of the page without most of its spaces and comments. Each line keeps its number."""
    text = _NEEDLESS.sub(lambda found: b"\n" * found[0].count(b"\n"), file.read_bytes())
    if file.suffix == ".css":
        return re.sub(rb'("[^"\n]*")|(?<=[:;,{]) | (?=[{}])', rb"\1", text)
    if file.suffix != ".js":
        return text
    # rjsmin cannot read a template string inside another.
    return b"\n".join(line if b"`" in line else rjsmin.jsmin(line) for line in text.splitlines())


def content(name: str, files: Mapping[str, Path]) -> bytes:
    """Return what a file's address answers. A module's gives the exports of the copy that the page runs."""
    if not name.endswith(".js") or name.startswith("uPlot"):
        return as_sent(files[name])
    if name == _ENTRY:
        return joined(name, files).encode()
    names = _exports(as_sent(files[name]).decode())
    return f'import{{$modules}}from"/static/{_ENTRY}";export const{names}=$modules["{name}"]??{{}};'.encode()


def joined(entry: str, files: Mapping[str, Path]) -> str:
    """Return one module that runs ``entry`` after all that it imports, each in a block of its own.

    They may only import by name, and export constants, functions and classes where they declare them.
    """
    blocks: dict[str, str] = {}

    def add(name: str, importers: tuple[str, ...]) -> str:
        def take(found: re.Match[str]) -> str:
            other = posixpath.normpath(posixpath.join(posixpath.dirname(name), found[2]))
            return f'const{found[1]}=$modules["{add(other, (*importers, name))}"];'

        if name in importers:
            raise ImportError(f"The page's modules import each other: {', '.join((*importers, name))}.")
        if name not in blocks:
            text = as_sent(files[name]).decode()
            code = _EXPORT.sub("", _IMPORT.sub(take, text))
            blocks[name] = f'{{// {name}\n{code}\n$modules["{name}"]={_exports(text)};}}\n'
        return name

    add(entry, ())
    return "export const $modules={};\n" + "".join(blocks.values())


def _exports(text: str) -> str:
    """Return a module's exports as the pattern of an object.

    >>> _exports("export function f(){}\\nexport const{a:A,b}=x;")
    '{f,A,b}'
    """
    return "{" + ",".join(re.sub(r"[{}]|\w+:", "", each) for each in _EXPORT.findall(text)) + "}"
