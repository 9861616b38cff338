"""The commands under one name, and the exit status of each way to end."""

import importlib
import io
import sys
from collections.abc import Collection, Sequence
from typing import Annotated

import typer

from .._errors import InputError, OptionError
from .._kernels import extension
from .._version import __version__
from .console import complain, say
from .options import help_flag

# Each command's module, and its function of the same name.
_COMMANDS = {"segment": "segment", "batch": "batch", "try": "trying", "fit": "fit", "compare": "compare"}


def build_app(names: Collection[str] = _COMMANDS) -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, add_help_option=False)
    app.callback(add_help_option=False)(_main)
    for name in names:
        command = getattr(importlib.import_module(f".{_COMMANDS[name]}", __package__), _COMMANDS[name])
        app.command(name, add_help_option=False)(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        say([f"otsu-cbo {__version__}", f"inner loops: {'NumPy' if extension.compiled is None else 'compiled'}"])
        raise typer.Exit


def _main(
    version: Annotated[
        bool, typer.Option("--version", metavar="", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
    show_help: Annotated[bool, help_flag("--help", "-h")] = False,
) -> None:
    """Masks, classes and area fractions by multi-level thresholding, checked against the exact optimum.

    Try: otsu-cbo segment page.png --preset document --binary mask.png
    """


def _hint(arguments: Sequence[str], error: typer.TyperException) -> str:
    if arguments[0] not in _COMMANDS:
        return "the commands are segment IMAGE, batch FOLDER, try IMAGE, fit IMAGES and compare IMAGE"
    if "extra argument" in error.message:
        output = "a file to write" if arguments[0] in ("segment", "try") else "the output folder"
        return f"give one image, and put -o before {output}; for several images, use otsu-cbo batch"
    return f"see otsu-cbo {arguments[0]} --help"


def run(arguments: Sequence[str]) -> int:
    """0 done, 1 an input could not be processed, 2 wrong usage, 130 interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file name need not fit the terminal's encoding
    # Typer takes a while over each option, so it is shown only the command that was asked for.
    app = build_app([name for name in _COMMANDS if name in arguments[:1]] or _COMMANDS)
    try:
        status = app(list(arguments) or ["--help"], prog_name="otsu-cbo", standalone_mode=False)
    except typer.TyperException as error:
        complain("error", [f"{' '.join(error.format_message().split()).rstrip('.')}; {_hint(arguments, error)}"])
        return error.exit_code
    except (InputError, OSError) as error:
        complain("error", [error])
        return 2 if isinstance(error, OptionError) else 1
    except MemoryError:
        complain("error", ["there is not enough memory; use a smaller image, or fewer levels or particles"])
        return 1
    return int(status or 0) if arguments else 2
