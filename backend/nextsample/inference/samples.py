"""The samples of a run, as the user gave them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nextsample.arrays import Array


class Samples(NamedTuple):
    """A history that can be extended in constant time while earlier states of it stay valid."""

    store: Array
    """Rows of id, t, y and sigma, with room to grow."""
    n: int = 0

    @staticmethod
    def none() -> "Samples":
        return Samples(np.empty((4, 0)))

    def extended(self, ids: ArrayLike, rows: Array) -> "Samples":
        """`rows` are t, y and sigma. Only the latest state may be extended."""
        n, store = self.n + rows.shape[1], self.store
        if n > store.shape[1]:
            store = np.zeros((4, n + n // 4 + 64))
            store[:, : self.n] = self.store[:, : self.n]
        store[0, self.n : n], store[1:, self.n : n] = ids, rows
        return Samples(store, n)

    def plus(self, id: int, t: float, y: float, sigma: float) -> "Samples":
        if self.n == self.store.shape[1]:
            return self.extended(id, np.array([[t], [y], [sigma]]))
        self.store[:, self.n] = id, t, y, sigma
        return Samples(self.store, self.n + 1)

    def since(self, seen: int) -> list[list[float]]:
        """The t, y and sigma of each sample after the first `seen`."""
        return list(self.store[1:, seen : self.n].T.tolist())

    @property
    def ids(self) -> Array:
        return self.store[0, : self.n]

    @property
    def t(self) -> Array:
        return self.store[1, : self.n]

    @property
    def y(self) -> Array:
        return self.store[2, : self.n]

    @property
    def sigma(self) -> Array:
        """NaN where neither the sample nor the session states one."""
        return self.store[3, : self.n]
