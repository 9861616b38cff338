"""Read and write presets, which are TOML files of options and nothing else."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from .._errors import InputError, check_choice, check_whole, nearest
from .._files.local import open_input
from .._options.option import Option
from .built_in import BUILT_IN
from .kinds import names_code
from .table import OPTIONS

PRESET_FORMAT_VERSION = 1
TARGETS = ("levels", "classes", "target_psnr", "thresholds")

_MOST_BYTES = 1 << 20
# What word processors and web pages make of quotes, spaces and minus signs.
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u2212", '"""\'\' -')


@dataclass(frozen=True, eq=False)
class Preset:
    """Checked values, by their keywords."""

    values: Mapping[str, Any]
    file: Path | None = None


def load_preset(given: object) -> Preset:
    """A built-in preset's name wins over a file of that name, which ``./nuclei`` reaches."""
    if isinstance(given, Preset):
        return given
    if isinstance(given, str) and given in BUILT_IN:
        return _built_in(given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"preset is {given!r:.60}; give one of {', '.join(BUILT_IN)}, or the path of a TOML file")
    if isinstance(given, str) and re.fullmatch(r"[\w -]*", given) and not os.path.isfile(given):  # noqa: PTH113
        check_choice("preset, if not a file,", given, BUILT_IN)
    return read_preset(Path(given))


@cache
def _built_in(name: str) -> Preset:
    return read_preset(BUILT_IN[name])


def read_preset(path: Path) -> Preset:
    with open_input(path) as file:
        data = file.read(_MOST_BYTES + 1)
    try:
        if len(data) > _MOST_BYTES:
            raise InputError("it is far too large for a preset; give a TOML file of options")
        return Preset(_checked_values(_table_in(_decoded(data))), path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _decoded(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows' usual code page."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n?", "\n", text).translate(_TYPOGRAPHY).rstrip("\x1a\0")


def _table_in(text: str) -> dict[str, Any]:
    import tomllib

    if text.lstrip().startswith("{"):
        raise InputError("this is JSON, not a preset; a saved result goes to --thresholds, and --save-preset makes one")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line ([0-9]+)", str(error))
        lines = text.split("\n")
        line = lines[int(place[1]) - 1] if place else text.strip().rpartition("\n")[2]
        raise InputError(
            f"{line.strip()!r:.80} is not valid TOML: {error}; write each option once, as in smooth = 0.5, "
            'flatten = "dark", log = true or foreground = [0, 2]'
        ) from None


def _checked_values(table: dict[str, Any]) -> dict[str, Any]:
    by_name: dict[str, tuple[str, Any]] = {}
    for key, value in table.items():
        name = key.lower().lstrip("-").replace("-", "_")
        if isinstance(value, dict):
            raise InputError(f"a preset has no sections; remove the line [{key}]")
        if name in by_name:
            raise InputError(f"{by_name[name][0]} and {key} are the same key; remove one")
        by_name[name] = key, value

    # First, since a later format may have keys that are unknown here.
    _, version = by_name.pop("format_version", ("", PRESET_FORMAT_VERSION))
    if check_whole("format_version", version, 1) > PRESET_FORMAT_VERSION:
        raise InputError(
            f"it has format_version {version}, and this otsu-cbo reads up to {PRESET_FORMAT_VERSION}; upgrade otsu-cbo"
        )

    values: dict[str, Any] = {}
    for name, (key, value) in by_name.items():
        option, negated = _option_for(name, key)
        if option.name in values:
            raise InputError(f"{option.key} and no-{option.key} are the same key; remove one")
        checked = _checked_value(option, key, value)
        values[option.name] = not checked if negated else checked
    check_alternatives(values)
    return values


def _option_for(name: str, key: str) -> tuple[Option, bool]:
    """Also returns whether the key is a switch's opposite, as no-polish is."""
    opposite = OPTIONS.get(name.removeprefix("no_"))
    negated = name not in OPTIONS and opposite is not None and opposite.is_switch
    option = opposite if negated else OPTIONS.get(name)
    if option is None:
        keys = ["format_version", *(one.key for one in OPTIONS.values() if one.saved)]
        raise InputError(f"{key!r:.60} is no key of a preset; the nearest is {nearest(key, keys, likeness=0)}")
    if not option.saved:
        raise InputError(f"a preset holds no paths, and only what decides a result; give {key} beside it")
    return option, negated


def _checked_value(option: Option, key: str, value: Any) -> Any:
    """Text is read as it would be after the flag, so "1.5" and "0,255" will do."""
    try:
        checked = option.checked(option.parsed(value) if isinstance(value, str) else value)
    except InputError as error:
        # The message calls the option by its keyword or its flag, and the file by this key.
        text = str(error).removeprefix("--")
        for spelling in (option.name, option.key):
            if text.startswith(spelling):
                raise InputError(key + text.removeprefix(spelling)) from None
        raise InputError(f"{key}: {text}") from None
    if option.name in ("method", "methods") and any(
        map(names_code, checked if isinstance(checked, tuple) else [checked])
    ):
        raise InputError(f"{key} is {value!r:.60}, and a preset never runs code; name a function with --methods")
    if isinstance(checked, Path):
        raise InputError(f"{key} is {value!r:.60}; a preset holds no paths, so give numbers such as [40, 90]")
    return checked


def check_alternatives(values: Mapping[str, Any], by_flags: bool = False) -> None:
    named = [OPTIONS[name].flag if by_flags else name for name in TARGETS if name in values]
    if len(named) > 1:
        raise InputError(f"{' and '.join(named)} each fix the number of thresholds, and only one can; give one")
    if "method" in values and "methods" in values:
        raise InputError("method is short for methods; give only one of them")


def preset_text(values: Mapping[str, Any], comments: Sequence[str] = ()) -> str:
    """Of checked values, in the table's order."""
    lines = [*(f"# {comment}" for comment in comments), f"format_version = {PRESET_FORMAT_VERSION}"]
    for name, option in OPTIONS.items():
        if option.saved and name in values and option.is_given(values[name]):
            lines.append(f"{option.key} = {_toml(option.kind.stored(name, values[name]))}")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    # JSON writes these as TOML does, and Python writes inf and nan so.
    return json.dumps(value, ensure_ascii=False) if isinstance(value, bool | str) else str(value)
