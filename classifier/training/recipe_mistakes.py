"""Rewords msgspec's validation errors for the person who wrote the recipe."""

import re
from typing import Any

from msgspec import ValidationError, inspect

from processor.features.registry import FAMILIES

_TYPES = {
    "int": "a whole number",
    "float": "a number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "a table of keys and values",
}
_BOUNDS = {">=": "at least", "<=": "at most", ">": "above", "<": "below"}


def describe_mistake(error: ValidationError, schema: type, table: dict[str, Any]) -> str:
    """Return the rest of a message that begins "The recipe NAME": where, what is wrong, and the choices."""
    problem, _, where = str(error).partition(" - at `$.")
    key, choices = where.rstrip("`"), []
    if error.__cause__:
        pass  # One of our own checks refused it, in its own words.
    elif problem == "Object missing required field `families`":
        problem = 'It names no features. Add a line [[families]], and under it one such as family = "resting"'
        choices = list(FAMILIES)
    elif found := re.fullmatch(r"Object missing required field `(.*)`", problem):
        problem = f"The key `{found[1]}` is missing. Add it"
        choices = _choices(schema, table, f"{key}.{found[1]}")
    elif found := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        problem, choices = f"There is no key `{found[1]}`", _choices(schema, table, key)
    elif found := re.fullmatch(r"Invalid (?:enum )?value (.*)", problem):
        problem, choices = f"{found[1]} is not one of its values", _choices(schema, table, key)
    else:
        problem = _requirement(problem)
    place = re.sub(r"\[(\d+)]", lambda index: f" #{int(index[1]) + 1}", key)
    advice = f" Choose from: {', '.join(choices)}." if choices else ""
    return f"has a mistake{f' in {place}' if place else ''}: {problem.rstrip('.')}.{advice}"


def _requirement(problem: str) -> str:
    """Reword an error about a value's type, size or length."""
    if found := re.fullmatch(r"Expected `(.*)`, got `(.*)`", problem):
        allowed = " or ".join(_TYPES[each] for each in found[1].split(" | ") if each in _TYPES)
        given = "a decimal number" if found[2] == "float" else _TYPES.get(found[2], "a date or time")
        return f"It must be {allowed or 'left out'}, but is {given}"
    if found := re.fullmatch(r"Expected `\w+` ([<>]=?) (.*)", problem):
        return f"It must be {_BOUNDS[found[1]]} {float(found[2]):,.15g}"
    if found := re.match(r"Expected `(\w+)` of length (?:([<>]=) )?(\d+)", problem):
        unit = ("character" if found[1] == "str" else "item") + "s" * (found[3] != "1")
        return f"It must have {_BOUNDS.get(found[2], 'exactly')} {found[3]} {unit}"
    return "Its value is not allowed. `eegwatch recipes default` prints a recipe to compare with"


def _choices(schema: type, value: Any, key: str) -> list[str]:
    """Return the keys or values that are allowed at a path such as ``members[2].model``."""
    kind: Any = inspect.type_info(schema)
    for part in [*re.findall(r"\w+", key), None]:
        if isinstance(kind, inspect.UnionType):
            kinds: list[Any] = [each for each in kind.types if not isinstance(each, inspect.NoneType)]
            tag = getattr(kinds[0], "tag_field", None)
            if tag is not None and part == tag:
                return [each.tag for each in kinds]
            kind = next((each for each in kinds if tag and each.tag == value.get(tag)), kinds[-1])
        if part is None:
            break
        if part.isdigit():
            kind, value = kind.item_type, value[int(part)]
        else:
            kind, value = next(field.type for field in kind.fields if field.name == part), value.get(part)
    if isinstance(kind, inspect.StructType):
        return [field.name for field in kind.fields]
    return [str(each) for each in kind.values] if isinstance(kind, inspect.LiteralType) else []
