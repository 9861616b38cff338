"""A user's choices laid over a preset's, and the pipeline's options that they come to."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from .._errors import InputError, OptionError, checking_options
from .._filters.colour_measures import measure_named
from .._options.kinds import AUTO
from .._options.wording import in_keywords
from .._pipeline.foreground import checked_foreground
from .._pipeline.given import GivenThresholds, ThresholdSet
from .._pipeline.opening import ReadOptions
from .._pipeline.options import Extras, ObjectRule, Options, Target
from .._pipeline.parts import WHOLE, Split
from .._steps.chosen import Steps
from .._thresholds.criteria import Criterion, Tsallis, traits_of
from .._thresholds.fixed import MOST_LEVELS
from .._thresholds.method import Method, MethodLike, checked_methods, featured, methods_for
from .._thresholds.swarm import SWARMS, swarm_settings
from .built_in import BUILT_IN
from .preset_files import TARGETS, Preset, check_alternatives, load_preset
from .table import DEFAULT_LEVELS, OPTIONS, SwarmKeywords

# To give one of a group overrules whichever of it the preset has.
_ALTERNATIVES = (TARGETS, ("method", "methods"))
_NO_PRESET = Preset({})


def _overruled_by(given: Mapping[str, Any]) -> set[str]:
    return {name for group in _ALTERNATIVES if given.keys() & group for name in group}


def for_python(text: str) -> str:
    """A warning with keywords in place of flags."""
    return in_keywords(text, OPTIONS)


@dataclass(frozen=True, eq=False)
class Choices:
    """``given`` holds the checked keywords. ``by_flags`` says that the user knows the options as the command does."""

    given: Mapping[str, Any]
    preset: Preset = _NO_PRESET
    by_flags: bool = False

    @classmethod
    def of(cls, keywords: Mapping[str, Any], by_flags: bool = False) -> "Choices":
        with checking_options():
            given = {
                name: OPTIONS[name].checked(value) for name, value in keywords.items() if OPTIONS[name].is_given(value)
            }
            check_alternatives(given, by_flags)
            preset = load_preset(given["preset"]) if "preset" in given else _NO_PRESET
        return cls(given, preset, by_flags)

    @cached_property
    def chosen(self) -> dict[str, Any]:
        """What was given, and what that leaves of the preset."""
        overruled = _overruled_by(self.given)
        return {name: value for name, value in self.preset.values.items() if name not in overruled} | dict(self.given)

    def __getitem__(self, name: str) -> Any:
        return self.chosen.get(name, OPTIONS[name].default)

    def beside(self, **keywords: Any) -> "Choices":
        """With these given too, in place of any alternative to them."""
        overruled = _overruled_by(keywords)
        kept = {name: value for name, value in self.given.items() if name not in overruled}
        checked = {name: OPTIONS[name].checked(value) for name, value in keywords.items()}
        return replace(self, given=kept | checked)

    @property
    def fixes_levels(self) -> bool:
        return any(name in self.chosen for name in TARGETS)

    @property
    def object_rule(self) -> ObjectRule:
        return ObjectRule(**{field.name: self[field.name] for field in fields(ObjectRule)})

    def for_one(self, extras: Extras | None = None) -> Options:
        """One number of levels and one method. Of a preset's several methods, that is the one that a batch saves."""
        targets = self.targets()
        if len(targets) > 1:
            raise OptionError("segment takes one number of levels; use compare or batch for several")
        with self._checking():
            if targets[0].given:
                return self._options(targets, (Method.given(self["seed"]),), extras)
            methods = self._methods(self._method_names() or [OPTIONS["method"].default])
            name = featured([method.name for method in methods])
            return self._options(targets, tuple(method for method in methods if method.name == name), extras)

    def for_contest(self, extras: Extras | None = None, rivals_for_given: bool = False) -> Options:
        """Every method, unless some are named. Given thresholds run alone, unless rivals are asked for."""
        targets = self.targets()
        with self._checking():
            names = self._method_names()
            if names is None and (rivals_for_given or not targets[0].given):
                names = methods_for(self._criterion())
            methods = () if names is None else self._methods(names)
            if targets[0].given:
                methods = (Method.given(self["seed"]), *methods)
            return self._options(targets, methods, extras)

    @contextmanager
    def _checking(self) -> Iterator[None]:
        """Options that do not go together may have come from a file, which the message then names."""
        try:
            yield
        except InputError as error:
            is_users = self.preset.file is not None and self.preset.file not in BUILT_IN.values()
            raise OptionError(f"with the preset {self.preset.file}, {error}" if is_users else str(error)) from None

    def targets(self) -> tuple[Target, ...]:
        if self["thresholds"] is not None:
            given = self._thresholds()
            return (Target(given.levels, given=given),)
        if self["target_psnr"] is not None:
            return (Target(psnr=float(self["target_psnr"])),)
        if self["classes"] is not None:
            return tuple(Target(None if count == AUTO else count - 1) for count in self["classes"])
        default = 1 if traits_of(self["criterion"]).one_level else DEFAULT_LEVELS
        return tuple(Target(None if count == AUTO else count) for count in self["levels"] or [default])

    def _thresholds(self) -> GivenThresholds:
        if "thresholds" in self.given:
            return GivenThresholds.of(self["thresholds"])
        # A preset's thresholds belong to the scale that its own steps lead to.
        scale = Steps.of(self.preset.values).for_classes(len(self["thresholds"]) + 1).scale
        return GivenThresholds({WHOLE: ThresholdSet(self["thresholds"], scale=scale)})

    def _criterion(self) -> Criterion:
        criterion: Criterion = self["criterion"]
        if self["q"] is None or isinstance(criterion, Tsallis):
            return criterion
        if traits_of(criterion).takes_q:
            return Tsallis(self["q"])
        if "q" in self.given or "criterion" not in self.given:
            raise InputError("--q belongs to the Tsallis criterion; add --criterion tsallis")
        return criterion

    def _method_names(self) -> Sequence[MethodLike] | None:
        names: Sequence[MethodLike] | None = self["methods"]
        return [self["method"]] if "method" in self.chosen else names

    def _methods(self, names: Sequence[MethodLike]) -> tuple[Method, ...]:
        """Each swarm gets those of the chosen settings that it has."""
        settings = {name: self.chosen[name] for name in SwarmKeywords.__annotations__ if name in self.chosen}
        unused = [name for name in settings if name in self.given]
        methods = []
        for method in names:
            if settings and isinstance(method, str) and method in SWARMS:
                own = {name: value for name, value in settings.items() if hasattr(swarm_settings(method), name)}
                unused = [name for name in unused if name not in own]
                method = swarm_settings(method, plain=self["plain"], **own)
            methods.append(method)
        if unused:
            listed = " or ".join(Method.of(method).name for method in names)
            raise InputError(f"{OPTIONS[unused[0]].flag} is not a setting of {listed}; leave it out, or use cbo")
        return checked_methods(methods, self._criterion(), self["plain"], self["seed"], self["budget"], self["polish"])

    def _options(self, targets: tuple[Target, ...], methods: tuple[Method, ...], extras: Extras | None) -> Options:
        reading = {field.name: self[field.name] for field in fields(ReadOptions) if field.name in OPTIONS}
        if isinstance(reading["channel"], str):  # a measure of colour, which is a step
            reading["channel"] = None
        saved = [one.steps for target in targets if target.given for one in target.given.sets.values()]
        own_steps = Steps.of(self.chosen)
        steps = own_steps.over(saved[0]) if saved else own_steps
        reading["pages"] = bool(steps["pages"])
        reading["mixed_bands"] = measure_named(steps["channel"]).bands if steps["channel"] else ()
        fewest_levels = min(target.levels or MOST_LEVELS for target in targets)
        return Options(
            ReadOptions(**reading),
            targets,
            methods,
            criterion=self._criterion(),
            data_range=self["data_range"],
            split=Split(**{field.name: self[field.name] for field in fields(Split)}),
            runs=self["runs"],
            extras=extras or Extras(),
            steps=own_steps,
            truth=self["truth"],
            foreground=checked_foreground(self["foreground"], fewest_levels),
            wording=str if self.by_flags else for_python,
            preset_file=self.preset.file,
            has_preset=bool(self.preset.values),
            objects=self.object_rule if self.object_rule != ObjectRule() else None,
        )
