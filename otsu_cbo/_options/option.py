"""One option, as the commands, the library, the widget and preset files all see it.

Options are declared as the fields of a TypedDict, each annotated with its `Option`. So one line gives type checkers
the keyword, and gives `options_of` the row.
"""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, get_args

from .kinds import Axis, Kind, Switch

_NO_OFF_VALUE = object()


@dataclass(frozen=True)
class Option:
    """``help`` names other options by their flags. ``off`` is the value that the word "none" stands for.

    One that is ``saved`` decides a result and is no path, so a preset file can hold it. ``aliases`` are further flags.
    """

    kind: Kind
    metavar: str
    help: str
    _: KW_ONLY
    default: Any = None
    off: Any = _NO_OFF_VALUE
    saved: bool = True
    aliases: tuple[str, ...] = ()
    name: str = ""

    @property
    def key(self) -> str:
        """Its name in a preset file."""
        return self.name.replace("_", "-")

    @property
    def flag(self) -> str:
        return f"--{self.key}"

    @property
    def is_switch(self) -> bool:
        return isinstance(self.kind, Switch)

    def is_given(self, value: Any) -> bool:
        """None leaves an option open, unless it has a meaning of its own."""
        return value is not None or isinstance(self.kind, Axis)

    def parsed(self, text: str) -> Any:
        return text if self._is_off_word(text) else self.kind.parsed(self.flag, text)

    def checked(self, value: Any) -> Any:
        return self.off if self._is_off_word(value) else self.kind.checked(self.name, value)

    def typed(self, value: Any) -> str:
        """As one word of a command. The equals sign keeps a negative number from being taken for an option."""
        if self.is_switch:
            return self.flag if value else f"--no-{self.key}"
        return f"{self.flag}={'none' if value is None else self.kind.typed(value)}"

    def _is_off_word(self, value: Any) -> bool:
        return self.off is not _NO_OFF_VALUE and isinstance(value, str) and value.lower() == "none"


def switch(text: str, default: bool = False, **traits: Any) -> Option:
    return Option(Switch(), "", text, default=default, **traits)


def options_of(keywords: Any) -> dict[str, Any]:
    """The options that a TypedDict declares, by name and in order."""
    return {name: replace(get_args(field)[1], name=name) for name, field in keywords.__annotations__.items()}
