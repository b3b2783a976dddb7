"""The search: a seeded sample of the ranges, then reweighted least squares from the best of it.

Prices move in steps, so slopes are measured over a part of each range that shrinks as it goes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from market_clearing.arrays import Floats, Mask

_SPANS = (0.2, 0.08, 0.03, 0.01)
_STEPS_AT_EACH = 4
_MATTERS = 0.01  # a rise in the RMSE that the data can tell


@dataclass(frozen=True, eq=False)
class Found:
    """Places run from 0 to 1 along each range."""

    place: Floats
    undetermined: Mask
    trials: int


class _SpentError(Exception):
    """No trial is left."""


class Search:
    def __init__(self, errors: Callable[[Sequence[Floats]], Iterator[Floats]], trials: int) -> None:
        self._errors, self._most = errors, trials
        self._tried: dict[tuple[float, ...], Floats] = {}
        self._slopes: list[Floats] = []

    def run(self, size: int, seed: int) -> Found:
        sample = qmc.LatinHypercube(size, seed=seed).random(size + 2)
        with suppress(_SpentError):
            self._at([np.full(size, 0.5), *sample])
            for span in _SPANS:
                self._descend(span)
        place = self._best
        return Found(place, self._undetermined(place), len(self._tried))

    @property
    def _best(self) -> Floats:
        return np.array(min(self._tried, key=lambda key: np.abs(self._tried[key]).mean()))

    def _at(self, places: Sequence[Floats]) -> list[Floats]:
        keys = [tuple(place.round(6).tolist()) for place in places]
        new = [key for key in dict.fromkeys(keys) if key not in self._tried]
        allowed = new[: self._most - len(self._tried)]
        self._tried |= zip(allowed, self._errors([np.array(key) for key in allowed]), strict=True)
        if len(allowed) < len(new):
            raise _SpentError
        return [self._tried[key] for key in keys]

    def _descend(self, span: float) -> None:
        start = self._best
        sizes = np.abs(self._at([start])[0])
        if sizes.mean() < 1e-6:
            return
        # Weighted like this, the sum of squares moves as the MAE does, but for small errors.
        weights = np.maximum(sizes, sizes.mean()) ** -0.5
        # A slight pull to the start holds a value that the prices do not answer.
        pull = 0.1 * np.linalg.norm(weights * sizes)

        def slopes(place: Floats) -> Floats:
            steps = np.diag(np.where(place + span <= 1, span, -span))
            here, *moved = self._at([place, *(place + steps)])
            self._slopes.append((np.array(moved) - here).T / steps.diagonal())
            return np.vstack([weights[:, None] * self._slopes[-1], pull * np.eye(len(place))])

        least_squares(
            lambda place: np.append(weights * self._at([place])[0], pull * (place - start)),
            start,
            slopes,
            bounds=(0.0, 1.0),
            ftol=0.01,
            xtol=span / 10,
            max_nfev=_STEPS_AT_EACH,
        )

    def _undetermined(self, place: Floats) -> Mask:
        """Where half of the range hardly changes the fit, once the other values make up for it."""
        if not self._slopes:
            return np.ones(len(place), dtype=bool)
        slopes, error = np.mean(self._slopes[-2:], axis=0), self._at([place])[0]
        effects = np.zeros(len(place))
        for key, own in enumerate(slopes.T):
            others = np.delete(slopes, key, axis=1)
            left = own - others @ np.linalg.lstsq(others, own, rcond=None)[0]
            effects[key] = np.mean((left / 2) ** 2)
        return np.asarray(effects <= 2 * _MATTERS * np.mean(error**2) + 1e-9)
