"""The source files on which a lab's function depends, read without running them."""

import ast
import pickletools
import re
import symtable
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import decode_source
from pathlib import Path
from typing import Any

_PYTHON = Path(ast.__file__).parent
_MAKES_NAMES = rb"import\s*\*|\b(__getattr__|__dict__|globals|locals|vars|modules|setattr|exec)\b"


def lacks(file: Path, name: str) -> bool:
    """Return whether a file plainly does not define a name. In any doubt, its import must tell."""
    with suppress(OSError, SyntaxError, ValueError):
        text = file.read_bytes()
        known = symtable.symtable(decode_source(text), str(file), "exec").get_identifiers()
        return name not in known and not re.search(_MAKES_NAMES, text)
    return False


def source_files(function: Any, home: str | None, pickled: bytes) -> list[str]:
    """Return the files from the folder or package of a loaded function. Libraries are left out.

    ``home`` is the file that it was imported from. One from a script or a notebook is whole in ``pickled``.
    """
    folder = Path(home).parent if home else _folder_of_script(function)
    while (folder / "__init__.py").exists() and (folder.parent / "__init__.py").exists():
        folder = folder.parent
    found = {Path(home)} if home else set()
    if folder.name != "site-packages":
        loaded = (getattr(each, "__dict__", {}).get("__file__") for each in list(sys.modules.values()))
        found |= {file for file in map(Path, filter(None, loaded)) if _is_own(file, folder)}
        # An import inside a function has not run yet.
        for _, word, _ in pickletools.genops(pickled) if pickled and not home else ():
            found.update(_files_of(word, folder) if isinstance(word, str) else ())
        todo = list(found)
        while todo:
            new = {file for file in _imported_by(todo.pop(), folder) if _is_own(file, folder)} - found
            found |= new
            todo += new
    return sorted(map(str, found))


def _folder_of_script(function: Any) -> Path:
    script = getattr(getattr(function, "func", function), "__globals__", {}).get("__file__")
    return Path(script).resolve().parent if script else Path.cwd()


def _is_own(file: Path, folder: Path) -> bool:
    if not file.is_relative_to(folder) or "site-packages" in file.relative_to(folder).parts:
        return False
    # A notebook's folder may be a home that also holds Python itself.
    return not (_PYTHON.is_relative_to(folder) and file.is_relative_to(_PYTHON))


def _imported_by(file: Path, folder: Path) -> Iterator[Path]:
    with suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
                for root in file.parents[level - 1 : level] if level else (folder, folder.parent):
                    for alias in node.names:
                        yield from _files_of(f"{module}.{alias.name}".lstrip("."), root)


def _files_of(module: str, root: Path) -> Iterator[Path]:
    """Yield the files under ``root`` that an import of this dotted name would run."""
    for part in module.split("."):
        if not part.isidentifier() or len(part) > 100:
            return
        yield from filter(Path.is_file, (root / f"{part}.py", (root := root / part) / "__init__.py"))
