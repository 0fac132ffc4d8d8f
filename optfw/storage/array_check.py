"""Whether a stored array output and a fresh one are the same, for the check of the model."""

import numpy as np

# As for single numbers: double precision, single precision, and what cancellation leaves.
_ROUNDING, _SINGLE_ROUNDING, _CANCELLATION = 1e-8, 1e-5, 1e-12
# Elements above this share of the largest show how differently two results were rounded. A small
# element may differ by so many times that, or by a few units in the last place of the largest.
_LARGE, _AMPLIFICATION, _LAST_PLACES = 1e-6, 1e4, 1e-14


def same_arrays(first: object, second: object, is_read: bool) -> bool:
    """Elements may differ by the rounding of the largest, as a member without load shows.

    But where the large elements repeat, a small one that differs has changed: it may be a
    deflection in metres beside a stress in pascals.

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
    if not is_read:
        allowed = max(allowed, _CANCELLATION)
    elif not single:
        large = np.isfinite(both).all(axis=0) & (np.abs(first) >= _LARGE * largest)
        seen = np.abs(first[large] - second[large]).max(initial=0.0)
        allowed = min(allowed, max(_AMPLIFICATION * seen, _LAST_PLACES * largest))
    return bool(np.allclose(first, second, rtol=_ROUNDING, atol=allowed, equal_nan=True))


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
