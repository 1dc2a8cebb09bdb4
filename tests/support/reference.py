"""A plain, slow simulator of one lineage. It shares no code or idea of bounds with the engine.

It finds each waiting time by integrating the total propensity numerically.
"""

import math
from collections import Counter

import numpy as np
from scipy import optimize

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def follow_lineage(reactions, counts, generations, threshold, share, rng):
    """Return the counts and the pending counts of the last cell, just before it divides.

    Each reaction is (propensity(counts, volume), immediate changes, late products, delay(rng)).
    """
    counts, queue, time, volume = dict(counts), [], 0.0, 1.0
    for generation in range(generations):
        if generation:
            part = share if rng.random() < 0.5 else 1 - share
            volume *= part
            counts = {name: rng.binomial(count, part) for name, count in counts.items()}
            queue = [molecule for molecule in queue if rng.random() < part]
        goal = threshold(rng)
        while goal <= volume:
            goal = threshold(rng)
        time = _live(reactions, counts, queue, time, volume, goal, rng)
        volume = goal
    return counts, Counter(name for _, name in queue)


def _live(reactions, counts, queue, birth, birth_volume, goal, rng):
    def rates(time):
        volume = birth_volume * 2 ** (time - birth)
        return np.array([rate(counts, volume) + 0 * time for rate, *_ in reactions])

    def integral(start, stop):
        half = (stop - start) / 2
        return half * WEIGHTS @ rates(start + half * (NODES + 1)).sum(axis=0)

    time, end = birth, birth + math.log2(goal / birth_volume)
    while time < end:
        queue.sort()
        stop, needed = min(queue[0][0] if queue else end, end), rng.exponential()
        if integral(time, stop) <= needed:
            time = stop
            if time < end:
                counts[queue.pop(0)[1]] += 1
            continue
        time = optimize.brentq(
            lambda t, a=time, n=needed: integral(a, t) - n, time, stop, xtol=1e-8
        )
        now = rates(time)
        _, changes, late, delay = reactions[rng.choice(len(now), p=now / now.sum())]
        for name, change in changes.items():
            counts[name] += change
        if late:
            due = time + delay(rng)
            queue.extend((due, name) for name in late)
    return end
