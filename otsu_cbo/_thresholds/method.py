"""The choice of search method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from .._errors import InputError, check_choice, check_whole
from ..optimize import CBO, PSO
from .criteria import Criterion, traits_of
from .optimisers import Optimiser, OptimiserFunction, is_reference
from .swarm import SWARMS, swarm_settings

METHODS = ("uniform", "pso", "cbo", "exact")
MOST_EVALUATIONS = 10**9

MethodLike: TypeAlias = str | CBO | PSO | OptimiserFunction


@dataclass(frozen=True)
class Method:
    name: str
    settings: CBO | PSO | Optimiser | None
    plain: bool
    seed: int
    polish: bool = True

    @property
    def polished(self) -> bool:
        return self.polish and not self.plain

    @property
    def is_users(self) -> bool:
        return isinstance(self.settings, Optimiser)

    @classmethod
    def of(cls, method: MethodLike, plain: bool = False, seed: int = 0, polish: bool = True) -> "Method":
        seed = check_whole("seed", seed, 0)
        if isinstance(method, CBO | PSO):
            return cls("cbo" if isinstance(method, CBO) else "pso", method, bool(plain), seed, bool(polish))
        if callable(method) or is_reference(method):
            own = Optimiser.of(method) if callable(method) else Optimiser.imported(method)
            if own.name.lower() in (*METHODS, "given"):
                raise InputError(f"the optimiser {own.name} has the name of a built-in method; give it another")
            return cls(own.name, own, bool(plain), seed, bool(polish))
        name = check_choice("method", method, METHODS)
        settings = swarm_settings(name, plain=plain) if name in SWARMS else None
        return cls(name, settings, bool(plain), seed, bool(polish))

    @classmethod
    def given(cls, seed: int = 0) -> "Method":
        """No search: the user's own thresholds are applied."""
        return cls("given", None, False, check_whole("seed", seed, 0))

    def check_solves(self, criterion: Criterion) -> None:
        traits = traits_of(criterion)
        if self.name == "exact" and not traits.has_exact_solver:
            raise InputError(
                f"the method exact cannot solve the {traits.name} criterion: dynamic programming needs a sum with one "
                "term for each class, and this is not known to be one; use the method cbo or pso"
            )


def checked_methods(
    methods: Sequence[MethodLike],
    criterion: Criterion,
    plain: bool,
    seed: int,
    budget: int | None,
    polish: bool = True,
) -> tuple[Method, ...]:
    """The methods to run. Under a budget a swarm stops for nothing else, so each spends exactly that much."""
    chosen = [Method.of(method, plain, seed, polish) for method in methods]
    _check_names([method.name.lower() for method in chosen])
    for at, method in enumerate(chosen):
        method.check_solves(criterion)
        if isinstance(method.settings, Optimiser):
            chosen[at] = replace(method, settings=replace(method.settings, budget=budget))
        elif budget is not None and method.settings is not None:
            stall_steps = method.settings.stall_steps if method.settings.restart else None
            settings = replace(method.settings, max_evaluations=budget, max_steps=budget, stall_steps=stall_steps)
            chosen[at] = replace(method, settings=settings)
    return tuple(chosen)


def _check_names(names: Sequence[str]) -> None:
    if not names:
        raise InputError("methods is empty; name at least one")
    for name in names:
        if names.count(name) > 1:
            remedy = "give each at most once" if name in METHODS else "give each function a __name__ of its own"
            raise InputError(f"methods names {name} twice; {remedy}")


def methods_for(criterion: Criterion) -> tuple[str, ...]:
    """All the methods that can solve a criterion."""
    has_exact_solver = traits_of(criterion).has_exact_solver
    return tuple(name for name in METHODS if has_exact_solver or name != "exact")


def featured(names: Sequence[str]) -> str:
    """Of several methods, the one whose image is saved and shown by default."""
    users = [name for name in names if name not in METHODS]
    return next(name for name in ("given", "cbo", *users, "exact", "pso", "uniform") if name in names)
