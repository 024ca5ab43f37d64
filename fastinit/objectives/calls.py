"""Calling a Python objective on a batch, and checking what comes back."""

import decimal
import functools
import numbers
import pickle
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _numbers(result: Any) -> NDArray[np.float64] | None:
    if isinstance(result, numbers.Real | decimal.Decimal):
        return np.array(float(result))
    try:
        array = np.asarray(result)
    except ValueError:
        return None
    if array.dtype.kind not in "biuf":
        return None
    if type(result) is not np.ndarray and np.ma.is_masked(result):  # masked means undefined
        return np.where(result.mask, np.nan, array.astype(np.float64))
    return array.astype(np.float64)


def _described(result: Any) -> str:
    if isinstance(result, np.ndarray):
        return f"an array of {result.dtype} with the shape {result.shape}"
    return f"{reprlib.repr(result)} ({type(result).__name__})"


def _one_value(result: Any) -> float:
    array = _numbers(result)
    if array is None or array.size != 1:
        raise TypeError(f"func must return one real number, but returned {_described(result)}")
    return array.item()


class BatchCall:
    """`call(points)` gives the values of the rows. It can be pickled, even with a lambda."""

    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...], vectorized: bool) -> None:
        self._parts = func, args, vectorized

    def __call__(self, points: NDArray[np.float64]) -> Any:
        func, args, vectorized = self._parts
        if not vectorized:
            values = []
            for point in points:  # no generator, which would turn StopIteration into RuntimeError
                result = func(point, *args)
                values.append(result if isinstance(result, float) else _one_value(result))
            return values
        n = len(points)
        result = func(points, *args)
        array = _numbers(result)
        if array is None or array.size != n or array.squeeze().ndim > 1:
            raise (TypeError if array is None else ValueError)(
                f"with vectorized=True, func must return a real number for each of the {n} rows "
                f"that it was given, but returned {_described(result)}"
            )
        return array.reshape(n)

    def elsewhere(self, points: NDArray[np.float64]) -> Any:
        """The call for a map, which would take StopIteration for its own end."""
        try:
            return self(points)
        except StopIteration as error:
            return error

    @functools.cached_property
    def _by_value(self) -> bytes | None:
        """None if plain pickle will do. A worker then uses its own copy of the function."""
        import cloudpickle

        try:
            pickle.dumps(self._parts)
        except (pickle.PicklingError, AttributeError, TypeError):
            return bytes(cloudpickle.dumps(self._parts))
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return (BatchCall, self._parts) if self._by_value is None else (_load, (self._by_value,))


def _load(pickled: bytes) -> BatchCall:
    return BatchCall(*pickle.loads(pickled))
