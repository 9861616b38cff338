"""Options that every experiment shares, and the choice between its quick size and the paper's."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from otsu_cbo import InputError
from otsu_cbo._errors import check_whole


def whole(least: int, most: int | None = None) -> Callable[[str], int]:
    """An option type for whole numbers in a range."""

    def whole_number(text: str) -> int:
        try:
            return check_whole("it", int(text), least, most)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return whole_number


def seeds(options: argparse.Namespace) -> range:
    return range(options.seed, options.seed + options.runs)


class Command(argparse.ArgumentParser):
    def __init__(self, name: str, description: str | None) -> None:
        super().__init__(prog=f"python -m benchmarks.paper.{name}", description=description)
        self._sizes: dict[str, tuple[object, object]] = {}
        self.add_argument("--full", action="store_true", help="use the paper's size for every option not given")
        self.add_argument("--seed", type=whole(0), default=0, help="seed of the first run (default: 0)")
        self.add_argument("--out-dir", type=Path, default=Path("outputs/paper"), help="(default: %(default)s)")

    def add_size(self, flag: str, meaning: str, quick: object, full: object, **details: Any) -> None:
        """Add an option whose default depends on --full. It is a count unless ``details`` give a type."""
        details.setdefault("type", whole(1))
        action = self.add_argument(flag, help=f"{meaning} (default: {quick}; full: {full})", **details)
        self._sizes[action.dest] = quick, full

    def add_count(self, flag: str, meaning: str, default: int) -> None:
        self.add_argument(flag, type=whole(1), default=default, help=f"{meaning} (default: {default})")

    def add_names(self, flag: str, meaning: str, names: Sequence[str], quick: Sequence[str] | None = None) -> None:
        """Add an option that picks some of ``names``. The default is all of them, or ``quick`` without --full."""
        defaults = f"default: {' '.join(quick)}; full: all" if quick else "default: all"
        text = f"{meaning}: {', '.join(names)} ({defaults})"
        action = self.add_argument(flag, nargs="+", choices=names, metavar="NAME", help=text)
        self._sizes[action.dest] = quick or names, names

    def run(self, experiment: Callable[[argparse.Namespace], None], arguments: Sequence[str] | None) -> None:
        options = self.parse_args(arguments)
        for name, (quick, full) in self._sizes.items():
            if getattr(options, name) is None:
                setattr(options, name, full if options.full else quick)
        try:
            # Made first, so that a bad folder does not cost a long run.
            options.out_dir.mkdir(parents=True, exist_ok=True)
            experiment(options)
        except (InputError, OSError) as error:
            self.exit(2, f"error: {error}\n")
