"""The samples of a run, as the user gave them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nextsample.arrays import Array


@dataclass(frozen=True, slots=True)
class Samples:
    """A history that can be extended in constant time while earlier states of it stay valid."""

    _rows: Array
    n: int = 0

    @staticmethod
    def none() -> "Samples":
        return Samples(np.empty((4, 0)))

    def extended(self, ids: ArrayLike, rows: Array) -> "Samples":
        """`rows` are t, y and sigma. Only the latest state may be extended."""
        n, store = self.n + rows.shape[1], self._rows
        if n > store.shape[1]:
            store = np.zeros((4, n + n // 4 + 64))
            store[:, : self.n] = self._rows[:, : self.n]
        store[0, self.n : n], store[1:, self.n : n] = ids, rows
        return Samples(store, n)

    @property
    def ids(self) -> Array:
        return self._rows[0, : self.n]

    @property
    def t(self) -> Array:
        return self._rows[1, : self.n]

    @property
    def y(self) -> Array:
        return self._rows[2, : self.n]

    @property
    def sigma(self) -> Array:
        """NaN where neither the sample nor the session states one."""
        return self._rows[3, : self.n]
