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


def rosenbrock(f, start, low, high, step=0.1, tolerance=5e-6):
    """Rosenbrock's method, with Gram-Schmidt by QR. It doesn't evaluate its start."""
    x, fx, n = start, f(start), len(start)
    directions, steps = np.eye(n), np.full(n, step)
    while True:
        travelled, succeeded, settled = np.zeros(n), set(), set()
        for i in itertools.cycle(range(n)):
            if abs(steps).max() <= tolerance:
                return
            trial = np.clip(x + steps[i] * directions[i] * (high - low), low, high)
            yield trial
            if better(value := f(trial), fx):
                x, fx = trial, value
                travelled[i] += steps[i]
                steps[i] = np.clip(2 * steps[i], -1, 1)
                succeeded.add(i)
            else:
                steps[i] *= -0.5
                settled |= succeeded & {i}
            if len(settled) == n:
                break
        tails = np.cumsum((travelled[:, None] * directions)[::-1], axis=0)[::-1]
        # Each tail is the one before less a multiple of a direction. That multiple may be 0.
        lost = -np.copysign(1, travelled[:-1, None]) * directions[:-1]
        q, r = np.linalg.qr(np.vstack([tails[0], lost]).T)
        turned = (q * np.sign(np.diag(r))).T  # with no tail left, a direction stays
        directions, steps = np.where(tails.any(axis=1)[:, None], turned, directions), abs(steps)


class Racer:
    """One search of the racing initializer. `axes` has a row an axis, in the unit cube."""

    def __init__(self, x, fun, steps, principal):
        self.x, self.fun, self.steps, self.principal, self.turn = x, fun, steps, principal, 0

    def step(self, f, axes, low, high):
        if self.fun is None:
            self.fun = f(self.x)
            return self.x
        axis = axes[self.turn] if self.principal else np.eye(len(self.x))[self.turn]
        trial = np.clip(self.x + self.steps[self.turn] * axis * (high - low), low, high)
        gained = better(f(trial), self.fun)
        if gained:
            self.x, self.fun = trial, f(trial)
        self.steps[self.turn] = np.clip(self.steps[self.turn] * (2.8 if gained else -0.6), -1, 1)
        self.turn = (self.turn + 1) % len(self.x)
        return trial
