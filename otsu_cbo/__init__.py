"""Multi-level image thresholding by consensus-based optimisation, checked against the exact optimum."""

from . import optimize
from ._batch.call import batch
from ._batch.run import BatchReport
from ._calls.compare import Comparison, RankSumTest, compare
from ._calls.histogram import Histogram
from ._calls.multiotsu import threshold_multiotsu
from ._calls.scoring import MethodScore
from ._calls.segment import apply_thresholds, find_thresholds, segment, segment_each
from ._calls.segmentation import Segmentation, Segmentations
from ._errors import InputError, ThresholdWarning
from ._pixels.labelling import IGNORED
from ._thresholds.criteria import Tsallis
from ._thresholds.result import Thresholding
from ._thresholds.swarm import swarm_settings
from ._version import __version__

__all__ = [
    "IGNORED",
    "BatchReport",
    "Comparison",
    "Histogram",
    "InputError",
    "MethodScore",
    "RankSumTest",
    "Segmentation",
    "Segmentations",
    "ThresholdWarning",
    "Thresholding",
    "Tsallis",
    "__version__",
    "apply_thresholds",
    "batch",
    "compare",
    "find_thresholds",
    "optimize",
    "segment",
    "segment_each",
    "swarm_settings",
    "threshold_multiotsu",
]
