"""Calling a Python objective on a batch, and checking what comes back.

Worker processes import this module, so it must not bring in Numba.
"""

import decimal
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
    return array.astype(np.float64) if array.dtype.kind in "biuf" else None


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
    """`call(points)` gives the values of the rows. It pickles by value, lambdas included."""

    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...], vectorized: bool) -> None:
        self._parts = func, args, vectorized
        self._pickled: bytes | None = None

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

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        self._pickled = self._pickled or cloudpickle.dumps(self._parts)
        return _unpickle, (self._pickled,)


def _unpickle(pickled: bytes) -> BatchCall:
    return BatchCall(*pickle.loads(pickled))
