"""Swarm minimisers for any vectorised function: CBO-ME, its variants, and PSO."""

from ._minimize import minimize
from ._problem import Changing
from ._result import History, Progress, Result, Stop
from ._settings import CBO, PSO

__all__ = ["CBO", "PSO", "Changing", "History", "Progress", "Result", "Stop", "minimize"]
