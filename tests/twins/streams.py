"""SplitMix64 in Python's integers, and the order of values."""

import math

import numpy as np


def branch(stream, position):
    z = (stream + (int(position) + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def run_stream(seed, run=0):
    return branch(int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]), run)


def uniform(stream, position):
    return (branch(stream, position) >> 11) / 2**53


def below(stream, position, n):
    return int(uniform(stream, position) * n)


def normal(stream, position):
    radius = math.sqrt(-2 * math.log(1 - uniform(branch(stream, 0), position)))
    return radius * math.sin(math.pi * (uniform(branch(stream, 1), position) - 0.5))


def coin(stream, position, chance):
    half = branch(stream, position // 2) >> 32 * (position % 2) & 0xFFFFFFFF
    return half // 2 < int(chance * 2**31)


def rank_key(value):
    """Sorts values from the best to NaN."""
    return (1, 0.0) if math.isnan(value) else (0, value)


def better(a, b):
    return rank_key(a) < rank_key(b)
