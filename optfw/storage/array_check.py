"""Whether a stored array output and a fresh one are the same, for the check of the model."""

import numpy as np

# As for single numbers: double precision, single precision, and what cancellation leaves.
_ROUNDING, _SINGLE_ROUNDING, _CANCELLATION = 1e-8, 1e-5, 1e-12


def same_arrays(first: object, second: object, is_read: bool) -> bool:
    """Elements may differ by the rounding of the largest, as a member without load shows.

    An array that the study does not read may be a residual, which is all rounding.
    """
    if not isinstance(first, np.ndarray) or not isinstance(second, np.ndarray):
        return False
    if first.shape != second.shape:
        return False
    largest = np.abs(first[np.isfinite(first)]).max(initial=0.0)
    with np.errstate(all="ignore"):
        both = np.stack([first, second])
        single = np.array_equal(both.astype(np.float32), both, equal_nan=True)
        single = single and not np.array_equal(np.rint(both), both, equal_nan=True)
    allowed = largest * (_SINGLE_ROUNDING if single else _ROUNDING)
    allowed = allowed if is_read else max(allowed, _CANCELLATION)
    return bool(np.allclose(first, second, rtol=0, atol=allowed, equal_nan=True))


def is_far(stored: np.ndarray, fresh: list[object], ranges: float) -> bool:
    """Whether the stored array lies many times further off than the fresh ones scatter."""
    alike = [a for a in fresh if isinstance(a, np.ndarray) and a.shape == stored.shape]
    if len(alike) < len(fresh):
        return False
    scatter = np.linalg.norm(np.nan_to_num(np.ptp(alike, axis=0)))
    distance = min(float(np.linalg.norm(np.nan_to_num(a - stored))) for a in alike)
    return bool(distance > ranges * scatter > 0)


def largest_change(
    name: str, stored: np.ndarray, fresh: object
) -> tuple[str, float | str, float | str]:
    """The element that has changed most, with both values."""
    if not isinstance(fresh, np.ndarray) or fresh.shape != stored.shape:
        old, new = (
            f"an array of {' by '.join(map(str, a.shape))}"
            if isinstance(a, np.ndarray)
            else "no array"
            for a in (stored, fresh)
        )
        return name, old, new
    with np.errstate(all="ignore"):
        same = (stored == fresh) | (np.isnan(stored) & np.isnan(fresh))
        change = np.where(same, 0.0, np.nan_to_num(np.abs(stored - fresh), nan=np.inf))
    place = int(change.argmax())
    return f"{name}[{place}]", float(stored.flat[place]), float(fresh.flat[place])
