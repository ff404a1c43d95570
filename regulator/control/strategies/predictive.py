"""A rolling-horizon quadratic programme, after Fernández et al. (2006), solved at every call."""

import io
import signal
import threading
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stdout
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from regulator.control.command import Proposal
from regulator.control.situation import Situation
from regulator.control.strategies.dwell_split import spare_dwell_to_run
from regulator.control.strategies.fuzzy import Fuzzy
from regulator.control.strategies.horizon import Foresight, Horizon, Programme, Row
from regulator.control.strategies.reasons import why
from regulator.control.strategies.rule_inputs import rule_inputs
from regulator.errors import import_extra
from regulator.line.model import Line

# The time budget, a few milliseconds. It is counted in steps and not on a clock, so that a journal
# replays to the same commands on any machine.
BUDGET_ITERATIONS = 2000
_SOLVER_SETTINGS = {
    "verbose": False,
    "eps_abs": 1e-3,
    "eps_rel": 1e-4,
    "adaptive_rho_interval": 25,  # left to itself, OSQP sets this from a clock
}


class Predictive:
    name = "predictive"

    def __init__(
        self, line: Line, foresight: Foresight | None = None, budget: int = BUDGET_ITERATIONS
    ) -> None:
        self._osqp = import_extra("osqp", "predictive")
        self._horizon = Horizon(line, foresight or {})
        self._fallback = Fuzzy(line)
        self._budget = budget

    def propose(self, situation: Situation) -> Proposal:
        programme = self._horizon.programme(situation)
        deviations_s, status = self._solve(programme)
        if status != "solved":
            proposal = self._fallback.propose(situation)
            fallback = f"the fuzzy rules, because the solver ended with: {status}"
            return replace(proposal, why=proposal.why | {"fallback": fallback}, is_fallback=True)
        step_s = deviations_s[programme.own + 1] - deviations_s[programme.own]
        adjust_s = round(float(step_s) - programme.own_known_delay_s, 1)
        inputs = rule_inputs(("delay", "gap_ahead", "gap_behind", "flow"), situation, {})
        reasons = why(situation, inputs) | {"outputs": {"adjust": adjust_s}}
        hold_s = max(adjust_s, 0.0) if situation.is_first_stop else 0.0
        return Proposal(*spare_dwell_to_run(situation, adjust_s - hold_s), hold_s, reasons)

    def _solve(self, programme: Programme) -> tuple[NDArray[np.float64], str]:
        # Imported here, so that a daemon that runs another strategy never loads SciPy.
        from scipy.sparse import csc_matrix

        square_rows, aims, weights = zip(*programme.squares, strict=True)
        bound_rows, lows, highs = zip(*programme.bounds, strict=True)
        squares = _matrix(square_rows, programme.unknowns)
        weighted = squares.T * weights
        solver = self._osqp.OSQP(algebra="builtin")
        solver.setup(
            csc_matrix(np.triu(weighted @ squares)),
            -weighted @ np.array(aims),
            csc_matrix(_matrix(bound_rows, programme.unknowns)),
            np.array(lows),
            np.array(highs),
            max_iter=self._budget,
            **_SOLVER_SETTINGS,
        )
        # While it solves, OSQP takes Ctrl-C for itself, and says so on stdout.
        # Threads that each replaced stdout could restore it wrongly.
        is_main = threading.current_thread() is threading.main_thread()
        with redirect_stdout(io.StringIO()) if is_main else nullcontext():
            result = solver.solve(raise_error=False)
        if result.info.status_val == self._osqp.SolverStatus.OSQP_SIGINT:
            signal.raise_signal(signal.SIGINT)
            return self._solve(programme)  # a daemon finishes the message before it stops
        return result.x, result.info.status


def _matrix(rows: Sequence[Row], unknowns: int) -> NDArray[np.float64]:
    matrix = np.zeros((len(rows), unknowns))
    for index, row in enumerate(rows):
        for unknown, coefficient in row.items():
            matrix[index, unknown] = coefficient
    return matrix
