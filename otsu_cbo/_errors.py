"""The package's error and warning, and the argument checks that raise the error."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real


class InputError(ValueError):
    """An image, file or option cannot be used. The message gives the cause and the remedy."""


class OptionError(InputError):
    """The options are wrong, whatever the image holds. The command has an exit status of its own for that."""


@contextmanager
def checking_options() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise OptionError(*error.args) from None


class ThresholdWarning(UserWarning):
    """A result came with a caveat. The same text is in the result's ``warnings``."""


def check_whole(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return ``value`` as an int if it is a whole number in range."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise InputError(f"{name} is {value!r}; give a whole number {allowed}")


def check_real(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """Return ``value`` as a float if it is a finite number in range."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and least <= number <= most:
            return number
    allowed = ""
    if most < math.inf:
        allowed = f" from {least:g} to {most:g}"
    elif least > -math.inf:
        allowed = f" of at least {least:g}"
    raise InputError(f"{name} is {value!r}; give a finite number{allowed}")


def check_positive(name: str, value: object) -> float:
    """Return ``value`` as a float if it is finite and above zero."""
    number = check_real(name, value)
    if number <= 0:
        raise InputError(f"{name} is {value!r}; give a number above 0")
    return number


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if isinstance(value, str) and value in choices:
        return value
    likely = nearest(value, choices) if isinstance(value, str) else None
    hint = f" (did you mean {likely}?)" if likely else ""
    raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}{hint}")


def nearest(word: str, choices: Collection[str], likeness: float = 0.6) -> str | None:
    """The choice that was most likely meant."""
    from difflib import get_close_matches

    return next(iter(get_close_matches(word[:100].lower(), list(choices), 1, likeness)), None)


def missing_extra(need: str, extra: str) -> InputError:
    return InputError(
        f'{need} needs otsu-cbo[{extra}]; install that extra with pip install ".[{extra}]" in the otsu-cbo folder'
    )
