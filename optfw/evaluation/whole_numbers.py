"""Integer arrays that turn into floats where numpy's own would wrap around at 64 bits.

A vectorized model gets its whole-number variables as `WholeNumbers`. They are integers, so they
serve as indices. Each integer operation that can overflow is repeated in floating point, and that
result is used if the integer one cannot hold it.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

_LARGEST_EXACT = 2.0**53
# Each operation that can overflow or divide by zero, and its counterpart for floats.
_IN_FLOATS: dict[Any, Any] = {
    **{f: f for f in (np.add, np.subtract, np.multiply, np.power, np.square, np.matmul)},
    **{f: f for f in (np.floor_divide, np.remainder, np.fmod)},
    np.left_shift: lambda a, b, **options: np.multiply(a, np.exp2(b), **options),
}
_PRODUCTS = {np.dot, np.inner, np.outer, np.einsum, np.tensordot, np.cross, np.kron, np.polyval}
_REMAINDERS = {np.remainder, np.fmod, np.divmod}


class _Element(int):
    """One element: a Python int, which cannot wrap, with the attributes of a numpy integer."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.int64(int(self)), name)


def _in_place(name: str) -> Callable[[Any, Any], Any]:
    def operator(self: Any, other: Any) -> Any:
        try:
            return getattr(np.ndarray, f"__i{name}__")(self, other)
        except OverflowError:
            return getattr(self, f"__{name}__")(other)

    return operator


class WholeNumbers(np.ndarray[Any, Any]):
    """An array of whole numbers. Its type is an integer, or a float once they have grown large."""

    was_operand = False

    __iadd__, __isub__, __imul__, __ipow__ = map(_in_place, ("add", "sub", "mul", "pow"))

    def __getitem__(self, key: Any) -> Any:
        item = super().__getitem__(key)
        return _Element(item) if isinstance(item, np.int64) else item

    def __iter__(self) -> Iterator[Any]:
        if self.ndim == 1 and self.dtype == np.int64:
            return map(_Element, self.tolist())
        return super().__iter__()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        for value in inputs:
            if isinstance(value, WholeNumbers):
                value.was_operand = True
                if isinstance(value.base, WholeNumbers):  # a slice of what the model was given
                    value.base.was_operand = True
        operands = [_plain(value) for value in inputs]
        whole = all(map(_is_whole, inputs))
        if not options and (not whole or (method == "__call__" and _small(ufunc, operands))):
            return _guarded(getattr(ufunc, method)(*operands))
        out = options.pop("out", None)
        if "where" in options:
            options["where"] = _plain(options["where"])
        into = {"out": tuple(map(_plain, out))} if out else {}
        if whole and ufunc in _REMAINDERS:
            _check_exact(inputs)
        if whole and ufunc in _IN_FLOATS and method not in ("at", "reduceat"):
            floats = _too_large(ufunc, method, operands, options)
            if floats is not None:
                if not out:
                    return floats.view(WholeNumbers) if floats.ndim else floats
                if out[0].dtype.kind != "f":
                    raise OverflowError("the result does not fit an array of whole numbers")
                np.copyto(into["out"][0], floats, where=options.get("where", True))
                return out[0]
        result = getattr(ufunc, method)(*operands, **options, **into)
        if out:
            return out[0] if len(out) == 1 else out
        if whole and ufunc in _IN_FLOATS and type(result) is np.ndarray:
            return result.view(WholeNumbers)
        return _guarded(result)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        result = super().__array_function__(func, types, args, kwargs)
        if func in _PRODUCTS and not kwargs.get("out") and np.asarray(result).dtype.kind == "i":
            floats = func(*[_floats(a) if isinstance(a, np.ndarray) else a for a in args], **kwargs)
            if not _fits(floats, np.asarray(result).dtype):
                return floats
        return _guarded(result)


def _small(ufunc: np.ufunc, operands: list[Any]) -> bool:
    """Whether a sum or product surely fits, which is quicker to see than to repeat in floats."""
    if ufunc not in (np.add, np.subtract, np.multiply):
        return False
    bound = 1
    for value in operands:
        if type(value) is int:
            bound *= abs(value) + 1
        elif type(value) is np.ndarray and value.dtype == np.int64 and value.size:
            bound *= max(int(value.max()), -int(value.min())) + 1
        else:
            return False
    return bound < 2**63


def _too_large(ufunc: np.ufunc, method: str, operands: list[Any], options: dict[str, Any]) -> Any:
    """The result in floats if integers cannot hold it, and otherwise None."""
    if options.get("dtype") is not None:
        return None
    types = [np.asarray(value).dtype for value in operands if not isinstance(value, int)]
    dtype = np.result_type(*types) if method in ("__call__", "outer") else np.dtype(np.int64)
    if dtype.kind != "i" or any(t.kind == "f" for t in types):  # unsigned types wrap on purpose
        return None
    function = _IN_FLOATS[ufunc] if method == "__call__" else getattr(ufunc, method)
    if method == "__call__":
        options = {name: value for name, value in options.items() if name != "where"}
    arguments = [_floats(value) for value in operands]
    floats = function(*arguments, **options)
    fractions = ufunc is np.power and np.any(arguments[-1] < 0)
    huge = any(isinstance(value, int) and abs(value) >= 2**63 for value in operands)
    return floats if fractions or huge or not _fits(floats, dtype) else None


def _fits(floats: Any, dtype: np.dtype[Any]) -> bool:
    # The margin covers the rounding of the floats. NaN does not fit.
    limit = 2.0 ** (8 * dtype.itemsize - 1) * (1 - 1e-12)
    return bool(-limit < np.min(floats, initial=0.0) and np.max(floats, initial=0.0) < limit)


def _check_exact(inputs: tuple[Any, ...]) -> None:
    for value in inputs:
        rounded = isinstance(value, WholeNumbers) and value.dtype.kind == "f"
        if rounded and np.any(np.abs(_plain(value)) > _LARGEST_EXACT):
            raise OverflowError(
                "a whole number is too large for an exact remainder; leave out vectorized"
            )


def _is_whole(value: Any) -> bool:
    if isinstance(value, WholeNumbers):
        return value.dtype.kind in "if"
    if isinstance(value, list | tuple):
        value = np.asarray(value)
    plain = type(value) is np.ndarray or isinstance(value, np.generic)
    return value.dtype.kind in "ib" if plain else isinstance(value, int)


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, WholeNumbers) else value


def _floats(value: Any) -> np.ndarray:
    return np.asarray(value, dtype=float)


def _guarded(result: Any) -> Any:
    if type(result) is np.ndarray:
        return result.view(WholeNumbers) if result.dtype.kind == "i" else result
    if type(result) in (tuple, list):
        return type(result)(map(_guarded, result))
    return result
