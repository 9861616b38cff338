"""Show Typer the table of options, and hand a command what was chosen."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from .._choices.choices import Choices
from .._choices.kinds import names_code
from .._choices.table import OPTIONS
from .._errors import InputError, OptionError, checking_options
from .._options.option import Option
from .short_help import SHORT_HELP

FILES = "Files to write"
STEPS = "Steps around the search, in order"
PIXELS = "Which pixels"
OBJECTS = "Objects"
SEARCH = "Search"
SWARM = "Swarm (defaults are CBO-ME's)"
SCORES = "Scores"
RUNNING = "Running"

Command: TypeAlias = Callable[..., None]


def _show_help(context: typer.Context, asked: bool) -> None:
    if asked:
        print(context.get_help())
        raise typer.Exit


def _show_short_help(context: typer.Context, asked: bool) -> None:
    if asked:
        command = str(context.info_name)
        print("\n".join(SHORT_HELP[command].lines(command)))
        raise typer.Exit


def help_flag(*names: str, text: str = "Show this help.", callback: Callable[..., None] = _show_help) -> Any:
    """Typer's own help option shows a type after its name."""
    return typer.Option(*names, metavar="", callback=callback, is_eager=True, help=text)


_Help = Annotated[bool, help_flag("--help")]
_ShortHelp = Annotated[bool, help_flag("-h", text="Show only the usual options.", callback=_show_short_help)]

# Whether a path can be read is for the library to say, with the exit status of a bad input.
ImageArgument = Annotated[
    Path,
    typer.Argument(
        help="An image file, or a folder that holds a DICOM series, an OME-Zarr store or slices.",
        metavar="IMAGE",
        readable=False,
    ),
]
AsJson = Annotated[bool, typer.Option("--json", metavar="", help="Print one JSON object in place of the text.")]


def valued(metavar: str, text: str, *names: str, panel: str | None = None) -> Any:
    """An option of one command alone."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, readable=False)


def flag(name: str, text: str, *aliases: str, panel: str | None = None) -> Any:
    return typer.Option(name, *aliases, metavar="", help=text, rich_help_panel=panel)


OneBit = Annotated[bool, flag("--one-bit", "Write the --binary mask as Group 4 TIFF or one-bit PNG.", panel=FILES)]
Outline = Annotated[bool, flag("--outline", "Draw only the classes' borders in the --overlay.", panel=FILES)]
DecimalComma = Annotated[bool, flag("--decimal-comma", "CSV with semicolons and decimal commas.", panel=FILES)]


@dataclass(frozen=True)
class Generated:
    """Marks a command's parameter that gets, by their names, the values of these options."""

    parameters: Mapping[str, tuple[Any, Any]]
    """Each one's annotation for Typer, and its default."""


def with_options(panels: Mapping[str | None, Sequence[Any]]) -> Callable[[Command], Command]:
    """Give a command the options of these keyword groups, under these headings, as its parameter ``choices``."""
    shown = {name: panel for panel, groups in panels.items() for group in groups for name in group.__annotations__}

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        del own["choices"]
        generated = {name: marker for name, one in own.items() if (marker := _generated_by(one))}
        parameters = [
            *(_parameter(name, _annotation(OPTIONS[name], panel), None) for name, panel in shown.items()),
            *_own_parameters(own, generated),
            _parameter("show_help", _Help, False),
            _parameter("show_short_help", _ShortHelp, False),
        ]

        @wraps(command)
        def run(show_help: bool, show_short_help: bool, **given: Any) -> None:
            choices = _choices({name: given.pop(name) for name in shown})
            for name, marker in generated.items():
                given[name] = {inner: given.pop(inner) for inner in marker.parameters}
            command(choices=choices, **given)

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        return run

    return decorate


def _generated_by(parameter: inspect.Parameter) -> Generated | None:
    return next((one for one in getattr(parameter.annotation, "__metadata__", ()) if isinstance(one, Generated)), None)


def _own_parameters(
    own: Mapping[str, inspect.Parameter], generated: Mapping[str, Generated]
) -> Iterator[inspect.Parameter]:
    for name, parameter in own.items():
        if name in generated:
            yield from (_parameter(inner, *how) for inner, how in generated[name].parameters.items())
        else:
            yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _annotation(option: Option, panel: str | None) -> Any:
    """Typer gets the text alone, and None for an option that was not given, which a preset may then fill in."""
    if option.is_switch:
        on, off = option.flag, f"--no-{option.key}"
        return Annotated[
            bool | None, flag(f"{off}/{on}" if option.default else f"{on}/{off}", option.help, panel=panel)
        ]
    text = option.help
    if option.default is not None and str(option.default) not in text:
        text += f" Default {option.default:,}." if isinstance(option.default, int) else f" Default {option.default}."
    return Annotated[list[str] | None, valued(option.metavar, text, option.flag, *option.aliases, panel=panel)]


def _choices(typed: Mapping[str, Any]) -> Choices:
    with checking_options():
        keywords = {name: _value(OPTIONS[name], given) for name, given in typed.items() if given not in (None, [])}
    if any(map(names_code, (keywords.get("method"), *keywords.get("methods", ())))):
        sys.path.append(str(Path.cwd()))  # where a user's own module usually lies; a batch's workers inherit this
    return Choices.of(keywords, by_flags=True)


def _value(option: Option, given: Any) -> Any:
    """Of an option that is repeated the last counts, unless the user may have meant them all."""
    if option.is_switch:
        return given != bool(option.default)  # the first of its two flags is the one that departs from the default
    if len(given) > 1 and option.name == "ignore_value":
        raise OptionError(f"{option.flag} is repeated; give it once, with one number or a list such as 0,65535")
    value = option.parsed(given[-1])
    try:
        option.checked(value)
    except InputError as error:
        raise InputError(_with_flag(option, str(error))) from None
    return value


def _with_flag(option: Option, message: str) -> str:
    """A message about a value calls the option by its keyword."""
    if not message.startswith(f"{option.name} "):
        return message
    keyword = "" if option.key == option.name else f" ({option.name})"
    return option.flag + keyword + message.removeprefix(option.name)
