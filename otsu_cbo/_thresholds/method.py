"""The choice of search method."""

from dataclasses import dataclass

from .._errors import InputError, check_choice, check_whole
from ..optimize import CBO, PSO
from .criteria import SEPARABLE, criterion_name
from .swarm import SWARMS, swarm_settings

METHODS = ("uniform", "pso", "cbo", "exact")


@dataclass(frozen=True)
class Method:
    name: str
    settings: CBO | PSO | None
    plain: bool
    seed: int

    @classmethod
    def of(cls, method: str | CBO | PSO, plain: bool = False, seed: int = 0) -> "Method":
        seed = check_whole("seed", seed, 0)
        if isinstance(method, CBO | PSO):
            return cls("cbo" if isinstance(method, CBO) else "pso", method, bool(plain), seed)
        name = check_choice("method", method, METHODS)
        return cls(name, swarm_settings(name, plain=plain) if name in SWARMS else None, bool(plain), seed)

    def check_solves(self, criterion: object) -> None:
        if self.name == "exact" and (name := criterion_name(criterion)) not in SEPARABLE:
            raise InputError(
                f"the method exact cannot solve the {name} criterion: dynamic programming needs a sum with one term "
                "for each class, and this is not known to be one; use the method cbo or pso"
            )


def methods_for(criterion: object) -> tuple[str, ...]:
    """All the methods that can solve a criterion."""
    return METHODS if criterion_name(criterion) in SEPARABLE else METHODS[:-1]
