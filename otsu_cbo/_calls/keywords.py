"""What the public calls have in common: their shared keywords, and how they warn."""

import inspect
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .._choices.choices import Choices, for_python
from .._choices.table import OPTIONS, PixelKeywords, PresetKeywords
from .._errors import InputError, ThresholdWarning
from .._pipeline.parts import Split
from .._steps.table import StepKeywords

F = TypeVar("F", bound=Callable[..., Any])

_DOCSTRING_WIDTH = 100


class ImageKeywords(PresetKeywords, PixelKeywords, StepKeywords, total=False):
    """The keywords that every call on an image takes."""


def spelled_out(keywords: Any) -> Callable[[F], F]:
    """Show each of the keywords behind ``**options`` in a call's signature and docstring, for help() and editors."""

    def decorate(call: F) -> F:
        options = [option for name, option in OPTIONS.items() if name in keywords.__annotations__]
        signature = inspect.signature(call)
        *own, _ = signature.parameters.values()
        own += [inspect.Parameter(one.name, inspect.Parameter.KEYWORD_ONLY, default=one.default) for one in options]
        call.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]

        lines = ["Other Parameters", "----------------"]
        for option in options:
            text = textwrap.fill(for_python(option.help), _DOCSTRING_WIDTH)
            lines += [f"{option.name} : {option.kind.annotation}", textwrap.indent(text, "    ")]
        call.__doc__ = "\n".join([inspect.cleandoc(call.__doc__ or ""), "", *lines])
        return call

    return decorate


def choices_of(keywords: Any, options: Mapping[str, Any], **arguments: Any) -> Choices:
    """``options`` came in as a call's ``keywords``, and ``arguments`` as its own parameters."""
    for name in options:
        if name not in keywords.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
    return Choices.of({**arguments, **options})


def check_whole_image(split: Split) -> None:
    """Only a preset can ask these calls to take an image apart."""
    for name, asked in vars(split).items():
        if asked:
            raise InputError(f"the preset sets {name}, which gives a result for each part; use segment_each or batch")


def warn_of(notes: Iterable[str], stacklevel: int = 3) -> None:
    """Warn the caller of a public function, once for each text."""
    for note in dict.fromkeys(notes):
        warnings.warn(for_python(note), ThresholdWarning, stacklevel=stacklevel)
