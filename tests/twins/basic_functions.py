"""The basic functions as the CEC reports write them: (scale, g)."""

import numpy as np
from numpy import cos, exp, pi, sin, sqrt


def index(z):
    return np.arange(1, len(z) + 1)


def valley(z):
    u = z + 1
    return 100 * (u**2 - np.roll(u, -1)) ** 2 + (u - 1) ** 2


def levy(z):
    w = 1 + (z - 1) / 4
    middle = (w[:-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:-1] + 1) ** 2)
    return sin(pi * w[0]) ** 2 + sum(middle) + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def schwefel(z):
    u = z + 420.9687462275036
    m = 500 - abs(u) % 500
    far = np.sign(u) * m * sin(sqrt(m)) - (abs(u) - 500) ** 2 / (1e4 * len(z))
    return 418.9828872724338 * len(z) - sum(np.where(abs(u) <= 500, u * sin(sqrt(abs(u))), far))


def weierstrass(z):
    j = np.arange(21)[:, None]
    return np.sum(0.5**j * (cos(2 * pi * 3**j * (z + 0.5)) - cos(pi * 3**j)))


def katsuura(z):
    n, powers = len(z), 2.0 ** np.arange(1, 33)[:, None]
    t = np.sum(abs(powers * z - np.floor(powers * z + 0.5)) / powers, axis=0)
    return 10 / n**2 * (np.prod((1 + index(z) * t) ** (10 / n**1.2)) - 1)


def cat(z, first_term):
    r, s = sum((z - 1) ** 2), sum(z - 1)
    return first_term(r, s) + (r / 2 + s) / len(z) + 0.5


def schaffer6(z):
    r = z**2 + np.roll(z, -1) ** 2
    return sum(0.5 + (sin(sqrt(r)) ** 2 - 0.5) / (1 + 0.001 * r) ** 2)


def schaffer7(z):
    r = np.hypot(z[:-1], z[1:])
    return np.mean(sqrt(r) * (1 + sin(50 * r**0.2) ** 2)) ** 2


def lunacek(t):
    n, c = len(t), 1 - 1 / (2 * sqrt(len(t) + 20) - 8.2)
    second = n + c * sum((t + 2.5 + sqrt(5.25 / c)) ** 2)
    return min(sum(t**2), second) + 10 * (n - sum(cos(2 * pi * t)))


def ackley(z):
    return 20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(z**2))) - exp(np.mean(cos(2 * pi * z)))


FUNCTIONS = {
    "ackley": (1, ackley),
    "cigar": (1, lambda z: z[0] ** 2 + 1e6 * sum(z[1:] ** 2)),
    "discus": (1, lambda z: 1e6 * z[0] ** 2 + sum(z[1:] ** 2)),
    "elliptic": (1, lambda z: sum(np.logspace(0, 6, len(z)) * z**2)),
    "griewank": (6, lambda z: 1 + sum(z**2) / 4000 - np.prod(cos(z / sqrt(index(z))))),
    "griewank-rosenbrock": (0.05, lambda z: sum(valley(z) ** 2 / 4000 - cos(valley(z)) + 1)),
    "happycat": (0.05, lambda z: cat(z, lambda r, s: abs(r - len(z)) ** 0.25)),
    "hgbat": (0.05, lambda z: cat(z, lambda r, s: abs(r**2 - s**2) ** 0.5)),
    "katsuura": (0.05, katsuura),
    "levy": (1, levy),
    "lunacek": (0.2, lunacek),
    "powers": (1, lambda z: sum(abs(z) ** index(z))),
    "rastrigin": (0.0512, lambda z: sum(z**2 - 10 * cos(2 * pi * z) + 10)),
    "rosenbrock": (0.02048, lambda z: sum(valley(z)[:-1])),
    "schaffer6": (1, schaffer6),
    "schaffer7": (1, schaffer7),
    "schwefel": (10, schwefel),
    "sphere": (1, lambda z: sum(z**2)),
    "weierstrass": (0.005, weierstrass),
    "zakharov": (1, lambda z: sum(z**2) + (index(z) @ z / 2) ** 2 + (index(z) @ z / 2) ** 4),
}
