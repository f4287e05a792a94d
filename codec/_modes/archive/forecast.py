"""A predictor that learns as it goes. In C: core/src/modes/archive/forecast.h.

Every sum of floats runs in a fixed order, which is why this has loops where `@` and `np.linalg.solve` would do.
"""

from __future__ import annotations

import numpy as np

OWN_TAPS, JOINT_TAPS = 16, 4
BATCH = 16
FULL_SCALE = 32768.0
FIRST_ERROR = 256.0
KEEP = 0.78125
DUST = 2.0**-100
RIDGE = 0.5


class Forecast:
    """Call `predict` and `learn` in turn."""

    def __init__(self, is_joint: bool) -> None:
        self._others, self._own = [0.0] * (JOINT_TAPS if is_joint else 0), [0.0] * OWN_TAPS
        taps = len(self._others) + OWN_TAPS
        self._weights, self._sums = [0.0] * taps, np.zeros((taps, taps + 1))
        self._batch: list[tuple[float, list[float]]] = []  # each sample's importance and terms
        self._prediction = 0.0
        self._fast = self._slow = self.spread = FIRST_ERROR

    def predict(self, other: float) -> float:
        """The next sample. Only a joint forecast uses `other`, the sample of the channel before."""
        if self._others:
            self._others = [*self._others[1:], min(max(other, -FULL_SCALE), FULL_SCALE)]
        total = 0.0
        for weight, term in zip(self._weights, self._others + self._own, strict=True):
            total += weight * term
        self._prediction = total if abs(total) <= 2 * FULL_SCALE else 0.0
        return self._prediction

    def learn(self, sample: float) -> None:
        """Take the sample that was predicted."""
        error = abs(sample - self._prediction)
        self._fast += (error - self._fast) / 4
        self._slow += (error - self._slow) / 32
        self.spread = (11 * self._fast + 5 * self._slow) / 16 + 1
        self._batch.append((1 / (self.spread * self.spread), [*self._others, *self._own, sample]))
        self._own = [*self._own[1:], sample]
        if len(self._batch) == BATCH:
            self._add_batch()
            with np.errstate(all="ignore"):
                self._find_weights()

    def _add_batch(self) -> None:
        self._sums = self._sums * KEEP + DUST
        for importance, terms in self._batch:
            row = np.array(terms)
            self._sums += (importance * row[:-1, None]) * row
        self._batch = []

    def _find_weights(self) -> None:
        """Gaussian elimination. Only the entries on and above the diagonal count."""
        a, inverses = self._sums.copy(), []
        for p, row in enumerate(a):
            inverses.append(1 / ((row[p] if row[p] > 0 else 0.0) + RIDGE))
            a[p + 1 :] -= (row[p + 1 : -1, None] * inverses[p]) * row
        rest = a[:, -1]
        for p in reversed(range(len(a))):
            self._weights[p] = float(rest[p] * inverses[p])
            rest[:p] -= a[:p, p] * self._weights[p]
