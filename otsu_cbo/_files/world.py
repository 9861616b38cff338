"""Where a volume's voxels lie in a scanner or under a microscope."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .._pixels.geometry import Geometry, metres
from .._types import Floats

# NIfTI's axes point right and forward; those of DICOM, and ours, point left and back.
RAS_TO_LPS = np.diag([-1.0, -1, 1, 1])
# In voxels. Headers hold single-precision numbers, or text with few digits.
_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class World:
    """``affine`` takes (column, row, slice, 1) to a point in ``unit``.

    Without ``oriented``, the file gives steps and perhaps an origin, but no directions. ``dimensions`` is 3 also for
    one slice that lies in space. Without ``even``, the step from slice to slice is a mean or a guess. A
    ``disputed`` file gives a second place, which some programs prefer.
    """

    affine: Floats
    unit: str | None
    oriented: bool = True
    dimensions: int = 3
    even: bool = True
    disputed: bool = False

    @classmethod
    def of_steps(
        cls, steps: Sequence[float | None], unit: str | None, origin: Sequence[float] = (), dimensions: int = 3
    ) -> "World":
        """Along the axes. Both sequences start with x."""
        affine = np.diag([step or 1.0 for step in (*steps, 1, 1, 1)[:3]] + [1.0])
        affine[: len(origin), 3] = origin
        return cls(affine, unit, False, dimensions, even=all(steps) or not any(steps))

    @classmethod
    def of_geometry(cls, geometry: Geometry, dimensions: int) -> "World":
        return cls.of_steps(geometry.spacing_of(dimensions)[::-1], geometry.unit, (), dimensions)

    @property
    def steps(self) -> list[float]:
        """From x to z."""
        return [float(f"{step:.12g}") for step in np.linalg.norm(self.affine[:3, :3], axis=0)]

    @property
    def normal(self) -> Floats:
        """Of the slices, pointing to the next one."""
        across = np.cross(self.affine[:3, 0], self.affine[:3, 1])
        return np.asarray(across / np.linalg.norm(across) * np.sign(across @ self.affine[:3, 2]))

    @property
    def spacing(self) -> list[float]:
        """`steps`, but straight from plane to plane where the slices are sheared, so that volumes are right."""
        *in_plane, along = self.steps
        straight = float(self.normal @ self.affine[:3, 2])
        return [*in_plane, along if straight > along * (1 - 1e-5) else straight]

    @property
    def plane_skew(self) -> float:
        """The sine of the angle between rows and columns."""
        across, down = (self.affine[:3, :2] / self.steps[:2]).T
        return round(float(np.linalg.norm(np.cross(across, down))), 6)

    @property
    def usable(self) -> bool:
        return bool(np.isfinite(self.affine).all() and abs(np.linalg.det(self.affine)) > 0)

    @property
    def along_axes(self) -> bool:
        return bool(np.allclose(self.affine[:3, :3] / self.steps, np.eye(3), atol=1e-6))

    def in_unit(self, unit: str | None) -> "World":
        """Unchanged, if either unit is unknown."""
        factor = _factor(self.unit, unit)
        return replace(self, affine=np.diag([factor] * 3 + [1]) @ self.affine, unit=unit)

    def at_slice(self, number: int) -> "World":
        affine = self.affine.copy()
        affine[:, 3] += number * affine[:, 2]
        return replace(self, affine=affine)


def _factor(unit: str | None, wanted: str | None) -> float:
    own, other = metres(unit), metres(wanted)
    return own / other if own and other else 1


def spacing_mismatch(image: Geometry, other: Geometry) -> str | None:
    """How the steps differ, where both are known."""
    factor = _factor(other.unit, image.unit)
    pairs = [pair for pair in zip(image.spacing_of(3), other.spacing_of(3), strict=True) if all(pair)]
    if all(abs((theirs or 0) * factor / (ours or 1) - 1) < 1e-3 for ours, theirs in pairs):
        return None
    ours, theirs = (" x ".join(f"{step:g}" for step in steps) for steps in zip(*pairs, strict=True))
    return f"its spacing is {theirs} {other.unit or 'units'}, and the image's {ours} {image.unit or 'units'}"


def position_mismatch(image: World, other: World, lengths: Sequence[int]) -> str | None:
    """How far apart the same voxels lie. ``lengths`` start with x. Directions that a file cannot state are no fault."""
    if image.dimensions != other.dimensions:
        return None
    if image.oriented != other.oriented:
        # Only the origins can be compared, if both are stated, and not their signs, on which formats disagree.
        ours, theirs = (np.abs(one.in_unit(image.unit).affine[: image.dimensions, 3]) for one in (image, other))
        apart = ours.any() and theirs.any() and np.linalg.norm(ours - theirs) > _TOLERANCE * min(image.steps)
        return "its origin is another" if apart else None
    corners = np.array([(*corner, 1) for corner in product(*((0, length - 1) for length in (*lengths, 1)[:3]))])
    shifts = corners @ (image.affine - other.in_unit(image.unit).affine).T
    distance = np.linalg.norm(shifts[:, : image.dimensions], axis=1).max()
    if distance <= _TOLERANCE * min(image.steps):
        return None
    return f"its origin or direction puts voxels up to {distance:.4g} {image.unit or 'units'} from the image's"
