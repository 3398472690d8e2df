"""The record of one channel's steps, and the backward pass over it."""

from collections import deque
from math import isnan
from typing import NamedTuple

import numpy as np

from ...core.maths.blocks import Layout
from ...core.maths.journal import Corrected, Hidden, Note, Propagated
from ...core.maths.vector import Array
from ...logs.spool import Spool

_RETRACTED = 20.0
"""Seconds before a realignment that are left as the forward filter had them."""


class _Step(NamedTuple):
    start: float
    end: float
    before: Array
    gain: Array
    rest: Array
    """The covariance at the start that would be left if the state at the end were known."""
    corrected: Array
    """The sum of the errors that were removed at the end."""


class SmoothingTape:
    """Records a filter's steps, and smooths its moving states."""

    def __init__(self, layout: Layout, start: float) -> None:
        self._now = start
        self.layout = layout
        self._size = size = layout.size
        self._kept = layout.moving
        self._steps = Spool([""] * (2 + size + 2 * size * size))
        self._seen = np.arange(size)
        self._recent: deque[_Step] = deque()
        self._covariance: Array | None = None

    def extend(self, notes: list[Note]) -> None:
        for note in notes:
            if isinstance(note, Propagated):
                self._transition(*note)
            elif isinstance(note, Corrected):
                self._correction(*note)
            elif isinstance(note, Hidden):
                self._hide(*note)
            else:
                self._retract()

    def _transition(self, start: float, end: float, before: Array, transition: Array, after: Array) -> None:
        start, end = (self._now, self._now) if isnan(start) else (start, end)
        self._now = end
        if before is not self._covariance:
            self._cut()
        seen, gain = self._seen, np.zeros_like(before)
        scale = 1.0 / np.sqrt(after.diagonal()[seen])
        predicted, cross = after[np.ix_(seen, seen)], transition[seen].dot(before)
        gain[:, seen] = np.linalg.solve(predicted * scale * scale[:, None], cross * scale[:, None]).T * scale
        self._recent.append(_Step(start, end, before, gain, before - gain.dot(after).dot(gain.T), np.zeros(self._size)))
        self._covariance = after
        while self._recent[0].end < end - _RETRACTED:
            self._store(self._recent.popleft())

    def _hide(self, states: list[int]) -> None:
        if len(set(states)) != self._size - len(self._seen):
            self._seen = np.delete(np.arange(self._size), states)

    def _correction(self, error: list[float], after: Array) -> None:
        if self._recent:
            self._recent[-1].corrected[:] += error
        self._covariance = after

    def _retract(self) -> None:
        if self._recent:
            first = self._recent[0]
            self._recent.clear()
            self._store_end(first.start, first.before)

    def smooth(self) -> Array:
        """A row a step: its start and end times, then the error and the covariance at its start, then at its end."""
        self._cut()
        n, k = self._size, self._kept
        rows = np.empty((len(self._steps), 2 + 2 * (k + k * k)))
        error, covariance = np.zeros(n), np.zeros((n, n))
        for stop in range(len(rows), 0, -512):
            first = max(stop - 512, 0)
            for index, step in reversed(list(enumerate(self._steps.rows(first, stop), first))):
                gain, rest = step[2 + n :].reshape(2, n, n)
                end_error, end_covariance = error + step[2 : 2 + n], covariance
                error, covariance = gain.dot(end_error), rest + gain.dot(covariance).dot(gain.T)
                parts = error[:k], covariance[:k, :k].ravel(), end_error[:k], end_covariance[:k, :k].ravel()
                rows[index] = np.concatenate([step[:2], *parts])
        moving: Array = rows[rows[:, 1] > rows[:, 0]]
        return moving

    def _cut(self) -> None:
        if self._recent and self._covariance is not None:
            for step in self._recent:
                self._store(step)
            self._store_end(self._recent[-1].end, self._covariance)
            self._recent.clear()

    def _store_end(self, t: float, covariance: Array) -> None:
        """A step that nothing later can see through."""
        self._store(_Step(t, t, covariance, np.zeros_like(covariance), covariance, np.zeros(self._size)))

    def _store(self, step: _Step) -> None:
        self._steps.extend(np.concatenate([step[:2], step.corrected, step.gain.ravel(), step.rest.ravel()])[None])
