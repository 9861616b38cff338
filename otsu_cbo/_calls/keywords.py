"""What the public calls have in common: their shared keywords, and how they warn."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, get_args

from .._errors import ThresholdWarning
from .._pipeline.opening import ReadKeywords, ReadOptions

F = TypeVar("F", bound=Callable[..., Any])


def spelled_out(call: F) -> F:
    """Show each keyword behind ``**options: Unpack[...]`` in the call's signature, for help() and editors."""
    signature = inspect.signature(call)
    *own, shared = signature.parameters.values()
    (keywords,) = get_args(shared.annotation)
    spelled = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=getattr(ReadOptions, name), annotation=kind)
        for name, kind in keywords.__annotations__.items()
    ]
    call.__signature__ = signature.replace(parameters=[*own, *spelled])  # type: ignore[attr-defined]
    return call


def read_options(keywords: ReadKeywords) -> ReadOptions:
    _check_known(keywords, ReadKeywords.__annotations__)
    return ReadOptions(**keywords)


def _check_known(given: Mapping[str, object], known: Mapping[str, object]) -> None:
    for name in given.keys() - known.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")


def warn_of(notes: Iterable[str], stacklevel: int = 3) -> None:
    """Warn the caller of a public function, once for each text."""
    for note in dict.fromkeys(notes):
        warnings.warn(note, ThresholdWarning, stacklevel=stacklevel)
