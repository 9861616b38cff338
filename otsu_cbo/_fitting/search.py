"""Search the steps for the candidate of the highest merit."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from .._steps.chosen import Steps
from .._types import Floats
from ..optimize import CBO, PSO, minimize
from .colours import Channel, fitted_channels, plain_channels
from .cuts import BETWEEN, BRIGHT, DARK, Layout
from .examples import Lesson
from .space import SearchSpace
from .trials import Bench, Candidate, Trial

# The best of `benchmarks.fit_search --tune`.
SWARM = CBO(particles=8, drift=1, noise=0.8, alpha=2, alpha_schedule="fixed", noise_floor=0.1, stall_steps=None)
_VIEWS, _FINALISTS = 3, 8
# In points of Dice. A channel this far behind the best under plain smoothing is not searched.
_BEHIND = 6


@dataclass(eq=False)
class Search:
    """``trials`` grows as it goes, so that the best so far is there whenever it is stopped."""

    lesson: Lesson
    bench: Bench
    threads: Executor
    tick: Callable[[], None] = lambda: None
    trials: dict[Candidate, Trial] = field(default_factory=dict)

    @property
    def best(self) -> Trial | None:
        return max(self.trials.values(), key=lambda trial: trial.merit, default=None)

    def finalists(self) -> list[Trial]:
        """The best of each channel, flattening and way to cut, from the best down."""
        usable = [one for trial in self.trials.values() for one in (trial, trial.otherwise) if one and one.cut]
        of_kind: dict[object, Trial] = {}
        for trial in sorted(usable, key=lambda trial: -trial.merit):
            of_kind.setdefault((trial.candidate.channel, trial.candidate.steps["flatten"], *trial.cut), trial)
        return list(of_kind.values())[:_FINALISTS]

    def run(self, evaluations: int, seed: int, channel: Channel, swarm: CBO | PSO = SWARM) -> None:
        space = self.space(channel)

        def demerits(points: Floats) -> Floats:
            return -np.array([trial.merit for trial in self.tried(map(space.candidate, points), self.tick)])

        settings = replace(swarm, max_evaluations=evaluations, max_steps=evaluations)
        minimize(demerits, space.bounds, method=settings, seed=seed)

    def space(self, channel: Channel) -> SearchSpace:
        """On the channels that do best with a little smoothing alone, or on the one given."""
        raster = self.lesson.examples[0].raster
        channels = [channel] if channel else [*plain_channels(raster), *fitted_channels(self.lesson)]
        layouts = [BRIGHT, DARK, BETWEEN] if self.lesson.classes == 2 else [Layout(tuple(range(self.lesson.classes)))]
        steps = Steps.of({"smooth": min(one.thinning for one in self.lesson.examples)})
        trials = self.tried(Candidate(one, layout, steps) for one in channels for layout in layouts)

        def best_view(channel: Channel, among: list[Layout]) -> Trial:
            own = [trial for trial in trials if trial.candidate.channel == channel and trial.candidate.layout in among]
            return max(own, key=lambda trial: trial.merit)

        ranked = sorted((best_view(one, layouts) for one in channels), key=lambda trial: -trial.merit)
        kept = [trial for trial in ranked[:_VIEWS] if trial.merit >= ranked[0].merit - _BEHIND]
        # Uneven light may hide that one threshold on the usual grey is best.
        kept.append(best_view(channels[0], layouts[:2]))
        views = dict.fromkeys((trial.candidate.channel, trial.candidate.layout) for trial in kept)
        return SearchSpace.of(self.lesson, list(views))

    def likely_layouts(self) -> list[Layout]:
        """The order of the classes in the usual grey, as the first trials found it, and in the best one."""
        usual = next(iter(self.trials)).channel
        on_usual = [trial for trial in self.trials.values() if trial.candidate.channel == usual]
        one_sided = [trial for trial in on_usual if trial.candidate.layout != BETWEEN]
        bests = (max(trials, key=lambda trial: trial.merit) for trials in (one_sided, on_usual))
        return list(dict.fromkeys(trial.candidate.layout for trial in bests))

    def tried(self, candidates: Iterable[Candidate], tick: Callable[[], None] = lambda: None) -> list[Trial]:
        listed = list(candidates)
        new = [candidate for candidate in dict.fromkeys(listed) if candidate not in self.trials]
        futures = {candidate: self.threads.submit(self.bench.trial, candidate, self.lesson) for candidate in new}
        try:
            for candidate in listed:
                if candidate in futures:
                    self.trials[candidate] = futures[candidate].result()
                tick()
        finally:
            for future in futures.values():
                future.cancel()
        return [self.trials[candidate] for candidate in listed]
