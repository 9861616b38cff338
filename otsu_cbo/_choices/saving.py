"""A user's choices as a preset file."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._errors import InputError, OptionError
from .._files.writing.saving import Writer
from .._pipeline.parts import WHOLE
from .._steps.chosen import Steps
from .._thresholds.criteria import Custom, Tsallis, traits_of
from .._thresholds.method import Method
from .._thresholds.swarm import swarm_settings
from .._version import __version__
from ..optimize import CBO, PSO
from .built_in import BUILT_IN
from .choices import Choices
from .kinds import names_code
from .preset_files import preset_text
from .table import SwarmKeywords


def preset_writers(choices: Choices) -> dict[Path, Writer]:
    """The file that ``save_preset`` asks for, if any. What a preset cannot hold is refused now, before any work."""
    if choices["save_preset"] is None:
        return {}
    if str(choices["save_preset"]) in BUILT_IN:
        raise OptionError(f"a built-in preset is called {choices['save_preset']}; add .toml to the file's name")
    text = preset_text(savable_values(choices), [f"A preset for otsu-cbo {__version__}: give this file to --preset."])
    return {choices["save_preset"]: lambda file: file.write(text.encode())}


def savable_values(choices: Choices) -> dict[str, Any]:
    """With numbers and names in place of the library's objects and of a saved result."""
    values = dict(choices.chosen)
    try:
        values |= _criterion_values(choices)
        values |= _threshold_values(choices)
        methods = [values.pop("method")] if "method" in values else values.pop("methods", None)
        if methods and any(map(names_code, methods)):
            raise InputError("a preset cannot hold an optimiser function, since it never runs code")
        if methods and not all(isinstance(method, str) for method in methods):  # settings are used as they stand
            values = {name: value for name, value in values.items() if name not in SwarmKeywords.__annotations__}
        if methods:
            values |= _method_values(methods, choices["plain"])
    except InputError as error:
        raise OptionError(f"{error}; leave out --save-preset" if choices.by_flags else str(error)) from None
    return values


def _criterion_values(choices: Choices) -> dict[str, Any]:
    criterion = choices["criterion"]
    if isinstance(criterion, Custom):
        raise InputError("a preset cannot hold a criterion function, since it never runs code")
    if isinstance(criterion, Tsallis):
        return {"criterion": traits_of(criterion).name, "q": criterion.q}
    return {} if traits_of(criterion).takes_q else {"q": None}


def _threshold_values(choices: Choices) -> dict[str, Any]:
    given = choices.targets()[0].given
    if given is None:
        return {}
    if WHOLE not in given.sets:
        raise InputError(f"a preset holds one set of thresholds, and {given.file} has one for each part")
    saved = given.sets[WHOLE]
    return dict(saved.steps_under(Steps.of(choices.chosen)).values) | {"thresholds": saved.thresholds}


def _method_values(methods: list[str | CBO | PSO], plain: bool) -> dict[str, Any]:
    names = [Method.of(method).name for method in methods]
    values: dict[str, Any] = {"method": names[0]} if len(names) == 1 else {"methods": tuple(names)}
    for name, method in zip(names, methods, strict=True):
        if isinstance(method, str):
            continue
        usual = asdict(swarm_settings(name, plain=plain))
        changed = {setting: value for setting, value in asdict(method).items() if value != usual[setting]}
        for setting, value in changed.items():
            if setting not in SwarmKeywords.__annotations__ or value is None or len(methods) > 1:
                raise InputError(f"a preset cannot hold this {setting} of {name}, which the command has no option for")
        values |= changed
    return values
