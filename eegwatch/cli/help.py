"""What ``--help`` and ``--version`` print."""

import inspect
import re
from typing import Annotated, Any

from typer import BadParameter, Exit, Option
from typer.core import TyperArgument, TyperCommand, TyperGroup

import eegwatch

OPTION_HEADINGS = {
    "Source": "stream source-id board board-option subject code blinks eyes start duration loop speed wait "
    "channels sfreq unit interpolate",
    "Groups and conditions": "label-column positive contrast conditions until task session run",
    "Features": "recipe window hop family pairwise clean artifacts as-monitored",
    "Model": "model error-rate vouch teach show-probability",
    "Statistics": "adjust correlate folds repeats leave-one-out by permutations",
    "Recording": "protocol markers record",
    "Dashboard": "headless no-browser host port",
    "LSL": "lan lsl-out lsl-feature feedback name auxiliary float32 integer-markers no-wait",
    "Output": "out json mean long draw publish keys",
    "Other": "",
}
"""The options under each heading of a long list. Where one means something else, it has a rich_help_panel."""
_LONGEST_PLAIN_LIST = 12
_WIDEST_NAME = 24
_NOT_A_NUMBER = re.compile(r"(?:is not|should be) a valid (integer|float|number)")
_UNITS = {"S": " of seconds, such as 90", "HZ": " of hertz, such as 256", "SHARE": ", such as 0.05"}


class CommandList(TyperGroup):
    """The help of a group of commands. Each has its whole first paragraph, wrapped rather than cut short."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        # By its spelling alone, Typer would suggest report.
        if args[0] == "record" and "run" in self.commands:
            ctx.fail("No such command 'record'. To record a stream, use `eegwatch run --stream NAME`.")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, commands in command_sections(self).items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), summary(each)) for name, each in commands.items()])


class CommandHelp(TyperCommand):
    """The help and usage errors of one command, which are alike in every version of Typer."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, list(args))
        except BadParameter as error:
            typed = self.make_parser(ctx).parse_args(args)[0]
            self._refuse_option_as_value(ctx, typed)
            option = error.param
            if option and option.name in typed and (number := _NOT_A_NUMBER.search(error.message)):
                wanted = "a whole number" if number[1] == "integer" else "a number"
                unit = _UNITS.get(option.metavar or "", "")
                error.message = f"{typed[option.name]!r} is not {wanted}{unit}."
            # Newer versions of Typer validate with pydantic, and pass its prefix on.
            error.message = error.message.removeprefix("Value error, ")
            raise

    def _refuse_option_as_value(self, ctx: Any, typed: dict[str, Any]) -> None:
        """Fail if an option took the next one for its value."""
        options = [each for each in self.params if not isinstance(each, TyperArgument)]
        names = [name for each in options for name in each.opts]
        for option in options:
            given = typed.get(option.name or "")
            for value in given if isinstance(given, list) else [given]:
                if value in names:
                    name = option.opts[0]
                    ctx.fail(f"{name} lacks its value. Give one before {value}: {describe(option)[0]}.")

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_usage(each) for each in self.params if isinstance(each, TyperArgument))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        sections: dict[str, list[tuple[str, str]]] = {
            heading: [] for heading in ("Arguments", "Options", *OPTION_HEADINGS)
        }
        plain = sum(not isinstance(each, TyperArgument) for each in self.params) <= _LONGEST_PLAIN_LIST
        for each in parameters:
            is_argument = isinstance(each, TyperArgument)
            heading = "Arguments" if is_argument else "Options" if plain else option_heading(each)
            sections[heading].append(describe(each))
        width = min(max(len(describe(each)[0]) for each in parameters), _WIDEST_NAME)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl([(name.ljust(width), text) for name, text in rows])


def command_sections(group: Any) -> dict[str, dict[str, Any]]:
    """Return a group's commands by heading, and then by name."""
    sections: dict[str, dict[str, Any]] = {}
    for name, command in group.commands.items():
        sections.setdefault(command.rich_help_panel or "Commands", {})[name] = command
    return sections


def summary(command: Any) -> str:
    """Return the first paragraph of a command's help, on one line."""
    return " ".join(inspect.cleandoc(command.help).partition("\n\n")[0].split())


def option_heading(option: Any) -> str:
    name = option.opts[0].removeprefix("--")
    listed = (heading for heading, names in OPTION_HEADINGS.items() if name in names.split())
    return str(option.rich_help_panel or next(listed, "Other"))


def describe(parameter: Any) -> tuple[str, str]:
    """Return an option or argument as it is typed, and its help with its default. N is a whole number."""
    text, default = parameter.help, parameter.default
    if isinstance(parameter, TyperArgument):
        name = _name(parameter)
    elif parameter.is_flag:
        return ", ".join(sorted(parameter.opts, key=len)), text
    else:
        name = f"{parameter.opts[0]} {parameter.metavar or 'N'}"
        text += " Required." * parameter.required
    if default not in (None, "") and parameter.show_default:
        text += f" Default: {default:g}." if isinstance(default, float) else f" Default: {default}."
    return name, text


def _name(argument: TyperArgument) -> str:
    return (argument.metavar or str(argument.name).upper()).strip("[].")


def _usage(argument: TyperArgument) -> str:
    name = _name(argument)
    if argument.nargs == 1:
        return name if argument.required else f"[{name}]"
    return f"{name} [{name} ...]" if argument.required else f"[{name} ...]"


GROUP_SETTINGS: dict[str, Any] = {
    "cls": CommandList,
    "no_args_is_help": True,
    "subcommand_metavar": "COMMAND [ARGUMENTS]",
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 110},
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"eegwatch {eegwatch.__version__}")
        raise Exit


def common_options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Declare the options that stand before any command."""
