"""Options that go together, declared once for all the commands that take them."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple


class OptionGroup(NamedTuple):
    """Marks a command's parameter as standing for several options.

    In ``Annotated[T, OptionGroup(build)]``, the parameters of ``build`` are the options. It returns the T.
    """

    build: Callable[..., Any]


def with_option_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """Return the command as Typer must see it, with each group's options in the place of its parameter."""
    options: list[inspect.Parameter] = []
    groups: dict[str, Callable[..., Any]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(group := getattr(parameter.annotation, "__metadata__", [None])[0], OptionGroup):
            groups[name] = with_option_groups(group.build)
            options += inspect.signature(groups[name]).parameters.values()
        else:
            options.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    def call(**given: Any) -> Any:
        for name, build in groups.items():
            given[name] = build(**{key: given.pop(key) for key in inspect.signature(build).parameters})
        return command(**given)

    call.__name__, call.__doc__ = command.__name__, command.__doc__
    call.__annotations__ = {option.name: option.annotation for option in options}
    call.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    return call
