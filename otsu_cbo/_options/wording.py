"""Warnings are written with the command's flags. This gives them the library's keywords instead."""

import re
from collections.abc import Mapping

from .kinds import Axis, Choice, Range
from .option import Option

_FLAG = re.compile(
    r"""
    (?<![^\ (])--(?P<negated>no-)?(?P<key>[a-z]+(?:-[a-z]+)*)  # a word of its own,
    (?![\w/-]|\.\w)                                            # and no file's name,
    (?P<rest>[\ =](?!--)(?P<word>[^\ );]+))?                   # with what may be its value
    """,
    re.VERBOSE,
)
_NUMBER = r"-?[0-9.]*[0-9](?:e[-+]?[0-9]+)?"


def in_keywords(text: str, options: Mapping[str, Option]) -> str:
    """``give --smooth 2`` becomes ``give smooth=2``."""

    def keyword(found: re.Match[str]) -> str:
        option = options.get(found["key"].replace("-", "_"))
        if option is None:
            return found[0]
        rest, word = found["rest"] or "", found["word"] or ""
        if option.is_switch:
            return f"{option.name}={not found['negated']}{rest}"
        if isinstance(option.kind, Range) and rest.startswith("="):
            low, high = word.split(",")[:2]
            return f"{option.name}=({low or None}, {high or None})"
        value = word.rstrip(",.")
        literal = _literal(option, value)
        return f"{option.name}={rest}" if literal is None else f"{option.name}={literal}{word[len(value) :]}"

    return _FLAG.sub(keyword, text) if "--" in text else text


def _literal(option: Option, word: str) -> str | None:
    """The word after a flag as Python has it, or None if that is just the sentence going on."""
    if re.fullmatch(f"{_NUMBER}|[A-Z]+", word):
        return word
    if re.fullmatch(f"{_NUMBER}(?:,{_NUMBER})+|[A-Z](?:,[A-Z])+", word):
        return f"[{word.replace(',', ', ')}]"
    if isinstance(option.kind, Axis) and word == "none":
        return "None"
    if isinstance(option.kind, Choice) and word in option.kind.names:
        return f'"{word}"'
    return None
