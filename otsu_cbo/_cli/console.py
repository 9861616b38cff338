"""Results to standard output; warnings and errors to standard error. Text is never markup."""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from typing import Any

from .._report.text import counted
from .._text import printable
from .._thresholds.method import Method
from .._thresholds.result import json_ready

_MOST_NAMES = 5


def say(lines: Iterable[str]) -> None:
    print(*map(printable, lines), sep="\n", flush=True)


def say_json(content: dict[str, Any]) -> None:
    print(json.dumps(json_ready(content), indent=2, allow_nan=False), flush=True)


def complain(kind: str, messages: Iterable[object]) -> None:
    for message in messages:
        print(f"{kind}: {printable(message)}", file=sys.stderr)


def chatter_aside(methods: Iterable[Method]) -> AbstractContextManager[object]:
    """What a user's optimiser prints must not get into the results."""
    return redirect_stdout(sys.stderr) if any(method.is_users for method in methods) else nullcontext()


def announce(text: str) -> None:
    complain("warning", [text])


def say_replaced(names: Sequence[object]) -> None:
    shown, more = ", ".join(map(str, names[:_MOST_NAMES])), len(names) - _MOST_NAMES
    if names:
        complain("note", [f"replaced the existing {shown}" + f" and {counted(more, 'more file')}" * (more > 0)])
