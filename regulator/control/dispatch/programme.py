"""A quadratic programme on differences of times, solved by Newton's method.

    minimise  Σ w·(x[j] − x[i] − aim)²  +  Σ w·max(0, least − (x[j] − x[i]))²  +  Σ c·x[j]

x[0] is held at zero, so a term with i = 0 is on x[j] alone. A limit is a heavily weighted floor,
which keeps the programme feasible when limits conflict.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MOST_STEPS = 25  # several times what a plan usually takes
# Holds an unknown that no term bears on.
_RIDGE = 1e-9


class Programme:
    def __init__(self, unknowns: int) -> None:
        """`unknowns` is the length of x, with x[0]."""
        self.costs = [0.0] * unknowns
        self._squares: list[float] = []
        self._floors: list[float] = []
        self._square_tables: list[Floats] = []
        self._floor_tables: list[Floats] = []

    def aim(self, i: int, j: int, aim_s: float, weight: float) -> None:
        self._squares += (i, j, aim_s, weight)

    def floor(self, i: int, j: int, least_s: float, weight: float) -> None:
        self._floors += (i, j, least_s, weight)

    def aim_each(self, i: Floats, j: Floats, aims_s: Floats, weights: Floats) -> None:
        self._square_tables.append(np.array([i, j, aims_s, weights]))

    def floor_each(self, i: Floats, j: Floats, least_s: Floats, weights: Floats) -> None:
        self._floor_tables.append(np.array([i, j, least_s, weights]))

    def solve(self) -> list[float]:
        """The best x, to a tenth of a second."""
        size = len(self.costs)
        base, pull = _normal_equations(size, *_columns(self._squares, self._square_tables))
        base[np.diag_indices(size)] += _RIDGE
        pull -= np.array(self.costs) / 2
        i, j, least_s, weights = _columns(self._floors, self._floor_tables)

        def cost(x: Floats) -> float:
            short_s = np.maximum(least_s - x[j] + x[i], 0.0)
            return float(x @ (base @ x - 2 * pull) + weights @ (short_s * short_s))

        x = best = np.zeros(size)
        least_cost, tried = cost(x), set()
        for _ in range(_MOST_STEPS):
            binds = x[j] - x[i] <= least_s
            is_cycling = binds.tobytes() in tried
            tried.add(binds.tobytes())
            matrix, more = _normal_equations(size, i, j, least_s, weights * binds)
            solved = np.zeros(size)
            solved[1:] = np.linalg.solve((base + matrix)[1:, 1:], (pull + more)[1:])
            if np.array_equal(binds, solved[j] - solved[i] <= least_s):
                best = solved
                break
            x = (x + solved) / 2 if is_cycling else solved
            if (new_cost := cost(x)) < least_cost:
                best, least_cost = x, new_cost
        shifts_s: list[float] = best.round(1).tolist()
        return shifts_s


_Terms = tuple[NDArray[np.intp], NDArray[np.intp], Floats, Floats]


def _columns(flat: list[float], tables: list[Floats]) -> _Terms:
    i, j, times_s, weights = np.hstack([np.array(flat).reshape(-1, 4).T, *tables])
    return i.astype(np.intp), j.astype(np.intp), times_s, weights


def _normal_equations(
    size: int, i: NDArray[np.intp], j: NDArray[np.intp], aims_s: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    links = np.bincount(i * size + j, weights, size * size).reshape(size, size)
    links = links + links.T
    forces = weights * aims_s
    pull = np.bincount(j, forces, size) - np.bincount(i, forces, size)
    return np.diag(links.sum(axis=1)) - links + 0.0, pull + 0.0
