"""Partition, Canopy, K-means and assembly, as the paper describes them."""

import math

import numpy as np
from scipy.spatial.distance import cdist, pdist

from .streams import below, branch, rank_key, uniform


def partition(stream, low, high, q, latin):
    x = np.empty((q, len(low)))
    for j in range(len(low)):
        intervals = list(range(q))
        for k in range(q if latin else 0):
            other = below(branch(stream, 1), j * q + k, k + 1)
            intervals[k], intervals[other] = intervals[other], intervals[k]
        for k in range(q):
            share = (intervals[k] + uniform(branch(stream, 0), j * q + k)) / q
            x[k, j] = low[j] + share * (high[j] - low[j])
    return x


def roulette(stream, fun, eligible, weighting):
    """The order in which the wheel gives up the eligible points."""
    pool = [i for i in eligible if fun[i] < math.inf]

    def weight(i):
        if weighting == "rank":
            return sum(fun[other] >= fun[i] for other in pool)
        return 1 / (1 + fun[i] - min(fun[other] for other in pool))

    return sorted(pool, key=lambda i: -math.log(1 - uniform(stream, i)) / weight(i))


def canopy(stream, x, fun, t1=1.0, t2=0.7, min_members=2, weighting="rank"):
    """The surviving canopies as (seed, members), all the seeds, and the isolated points."""
    pool = roulette(stream, fun, range(len(x)), weighting)
    isolated = set(range(len(x))) - set(pool)
    scale = np.sqrt(np.mean(pdist(x[pool]) ** 2)) if len(pool) > 1 else 0
    distances, canopies, seeds = cdist(x, x), [], set()
    while pool:
        seed = pool[0]
        seeds.add(seed)
        members = [i for i in pool if distances[seed, i] <= t1 * scale]
        pool = [i for i in pool if distances[seed, i] > t2 * scale]
        if len(members) >= min_members:
            canopies.append((seed, members))
        else:
            isolated.update(members)
    return canopies, seeds, isolated


def kmeans(x, centers, weights, iterations=100):
    centers = np.array(centers)
    for _ in range(iterations):
        labels, before = cdist(x, centers).argmin(axis=1), centers.copy()
        for c in range(len(centers)):
            if weights[labels == c].sum() > 0:
                centers[c] = np.average(x[labels == c], axis=0, weights=weights[labels == c])
        if (centers == before).all():
            break
    return centers, cdist(x, centers).argmin(axis=1)


def assemble(stream, stages, eligible, width, size, keep_best, separation, weighting):
    """The rows that come from the stages, in the order in which they get their places."""
    candidates, fun = stages["candidates"], stages["candidate_fun"]
    offered = [candidates[min(range(len(fun)), key=lambda i: rank_key(fun[i]))]] * keep_best
    offered += list(stages["centers"])
    offered += [candidates[i] for i in roulette(branch(stream, 0), fun, eligible, weighting)]
    offered += list(stages["starts"][np.argsort(stages["start_fun"], kind="stable")])
    rows = []
    for row in offered:
        if not (
            separation and any((abs(row - other) <= separation * width).all() for other in rows)
        ):
            rows.append(row)
    return np.array(rows[:size])
