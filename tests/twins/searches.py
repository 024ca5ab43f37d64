"""Local searches, one at a time. Each is a generator of the points that it evaluates."""

import itertools

import numpy as np

from .streams import better


def visited(search, evaluations):
    return np.array(list(itertools.islice(search, evaluations)))


def hooke_jeeves(f, start, low, high, step=0.25, alpha=1.0, beta=0.5, epsilon=5e-6):
    """Steps 1 to 4 of the paper's section 1.3."""
    width = high - low
    x = y = start
    yield start
    fx = fy = f(start)
    while True:
        for j in range(len(x)):
            for sign in 1, -1:
                trial = y.copy()
                trial[j] = np.clip(y[j] + step * (sign * width[j]), low[j], high[j])
                if trial[j] != y[j]:
                    yield trial
                    if better(value := f(trial), fy):
                        y, fy = trial, value
                        break
        if better(fy, fx):
            stride, x, fx = y - x, y, fy
            if (abs(stride) > step * width / 1024).any():
                y = np.clip(x + alpha * stride, low, high)
                if (y != x).any():
                    yield y
                    fy = f(y)
                continue
        if step <= epsilon:
            return
        step, y, fy = step * beta, x, fx
