"""One result for a document, from those of its pages."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from statistics import fmean
from typing import Any

import numpy as np

from .._thresholds.partition import decibels
from .._thresholds.result import ClassSpread, ClassSummary, Thresholding
from .._types import read_only
from .measuring import Labelled
from .parts import WHOLE, Part, part_warnings
from .solving import Outcome


def result_of_pages(pages: Sequence[Thresholding], shape: tuple[int, ...] | None = None) -> Thresholding:
    """Sizes and PSNR are those of all pages together, scores are means, and the thresholds are the median page's.

    Without a ``shape``, it is that of a stack into which every page fits.
    """
    counted = [page for page in pages if page.pixels] or list(pages)
    levels = max(page.levels for page in counted)
    fullest = sorted((page for page in counted if page.levels == levels), key=lambda page: page.thresholds.tolist())
    median = fullest[(len(fullest) - 1) // 2]
    classes = [_class_of_pages(counted, number) for number in range(levels + 1)]
    shape = shape or (len(pages), *np.max([page.shape or () for page in pages], axis=0).tolist())
    ranges = [end for page in counted for end in page.value_range or ()]
    data_range = max(page.data_range for page in counted)
    own = {field.name: getattr(median, field.name) for field in fields(Thresholding)}
    return replace(
        Thresholding(**own),
        thresholds=read_only(median.thresholds.copy()),
        classes=tuple(summary for summary, _ in classes),
        _spreads=tuple(spread for _, spread in classes),
        shape=shape,
        spacing=((None,) * len(shape) + (median.spacing or ()))[-len(shape) :],
        value_range=(min(ranges), max(ranges)) if ranges else None,
        data_range=data_range,
        psnr=_psnr_of_pages(counted, data_range),
        gap_db=None if median.gap_db is None else max(page.gap_db or 0 for page in counted),
        optimal=None if median.optimal is None else all(page.optimal for page in counted),
        evaluations=sum(page.evaluations for page in pages),
        polish_evaluations=sum(page.polish_evaluations for page in pages),
        iterations=sum(page.iterations for page in pages),
        seconds=sum(page.seconds for page in pages),
        truth=_mean_scores([page.truth for page in fullest]) if median.truth else None,
        warnings=tuple(part_warnings([(Part(slice=number), page) for number, page in enumerate(pages)])),
        _steps=(("pages", True), *median._steps),
        pages=tuple(pages),
    )


def _class_of_pages(pages: Sequence[Thresholding], number: int) -> tuple[ClassSummary, ClassSpread]:
    rows = [page.measurements[number] for page in pages if number <= page.levels and page.classes[number].pixels]
    if not rows:
        return ClassSummary(0, None), ClassSpread()
    sizes = [row["pixels"] for row in rows]
    mean = fmean([row["mean"] for row in rows], sizes)
    deviation = _root_mean_square([math.hypot(row["std"], row["mean"] - mean) for row in rows], sizes)
    low, high = min(row["low"] for row in rows), max(row["high"] for row in rows)
    return ClassSummary(sum(sizes), mean), ClassSpread(low, high, deviation)


def _psnr_of_pages(pages: Sequence[Thresholding], data_range: float) -> float:
    if not pages[0].pixels:
        return math.nan
    errors = [page.data_range * 10 ** (-page.psnr / 20) for page in pages]
    return decibels(data_range, _root_mean_square(errors, [page.pixels for page in pages]))


def _root_mean_square(values: Sequence[float], weights: Sequence[int]) -> float:
    total = sum(weights)
    return math.hypot(*(value * math.sqrt(weight / total) for value, weight in zip(values, weights, strict=True)))


def _mean_scores(scores: Sequence[Any]) -> Any:
    """Of each number in these dictionaries of one layout."""
    first = scores[0]
    if isinstance(first, dict):
        return {key: _mean_scores([one[key] for one in scores]) for key in first}
    if isinstance(first, list):
        return [_mean_scores(entries) for entries in zip(*scores, strict=True)]
    known = [score for score in scores if score is not None]
    return first if isinstance(first, int) or not known else fmean(known)


def outcome_of_pages(pages: Sequence[Outcome]) -> Outcome:
    """Without labels. Its preview and the swarms' courses are the first page's."""
    searched = max(pages, key=lambda page: len(page.runs))

    def runs_of(kind: str) -> tuple[Thresholding, ...]:
        # An empty page needs no search, so its one result stands for every run.
        count = len(getattr(searched, kind))
        each = [getattr(page, kind) if len(getattr(page, kind)) == count else (page.result,) * count for page in pages]
        return tuple(map(result_of_pages, zip(*each, strict=True)))

    def similarity_of(index: str, run: int) -> float | None:
        scores = (page.similarities[index][min(run, len(page.runs) - 1)] for page in pages)
        known = [score for score in scores if score is not None]
        return fmean(known) if known else None

    baselines = [replace(page.result, psnr=page.uniform_psnr) for page in pages if page.result.pixels]
    result = result_of_pages([page.result for page in pages])
    return replace(
        searched,
        part=WHOLE,
        best=Labelled(result),
        runs=runs_of("runs"),
        unpolished=runs_of("unpolished"),
        uniform_psnr=_psnr_of_pages(baselines, result.data_range),
        similarities={
            index: tuple(similarity_of(index, run) for run in range(len(searched.runs)))
            for index in searched.similarities
        },
        preview=next((page.preview for page in pages if page.preview), None),
    )
