"""What the public calls have in common: their shared keywords, and how they warn."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, get_args

from .._errors import ThresholdWarning
from .._pipeline.opening import ReadKeywords, ReadOptions
from .._pipeline.options import Options, Target
from .._pipeline.rendering import Foreground, checked_foreground
from .._pipeline.steps import NO_STEPS, StepKeywords, Steps
from .._thresholds.fixed import MOST_LEVELS
from .._thresholds.method import Method

_AS_IT_IS = ReadOptions()
F = TypeVar("F", bound=Callable[..., Any])


class ImageKeywords(ReadKeywords, StepKeywords, total=False):
    """The keywords that every call on an image takes."""


def spelled_out(call: F) -> F:
    """Show each keyword behind ``**options: Unpack[...]`` in the call's signature, for help() and editors."""
    signature = inspect.signature(call)
    *own, shared = signature.parameters.values()
    (keywords,) = get_args(shared.annotation)
    spelled = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=getattr(ReadOptions, name, None), annotation=kind
        )
        for name, kind in keywords.__annotations__.items()
    ]
    call.__signature__ = signature.replace(parameters=[*own, *spelled])  # type: ignore[attr-defined]
    return call


def pipeline_options(
    keywords: ImageKeywords,
    targets: tuple[Target, ...],
    methods: tuple[Method, ...],
    foreground: Foreground = None,
    **others: Any,
) -> Options:
    """``others`` are further fields of `Options`."""
    if not keywords and foreground is None:
        return Options(_AS_IT_IS, targets, methods, steps=NO_STEPS, **others)
    for name in keywords.keys() - ImageKeywords.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    reading: dict[str, Any] = {name: value for name, value in keywords.items() if name in ReadKeywords.__annotations__}
    if isinstance(reading.get("channel"), str):  # a colour measure, which is a step
        del reading["channel"]
    chosen = checked_foreground(foreground, min((target.levels or MOST_LEVELS for target in targets), default=0))
    return Options(ReadOptions(**reading), targets, methods, steps=Steps.of(keywords), foreground=chosen, **others)


def warn_of(notes: Iterable[str], stacklevel: int = 3) -> None:
    """Warn the caller of a public function, once for each text."""
    for note in dict.fromkeys(notes):
        warnings.warn(note, ThresholdWarning, stacklevel=stacklevel)
