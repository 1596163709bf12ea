"""HiGHS, set up the same way for every model."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import pulp

from stockpact.policies.deadlines import Deadline


def run_until(solver: Any, deadline: Deadline) -> None:
    """Run a MIP, whose clock starts at zero each time."""
    with _noting_ctrl_c() as pressed:

        def look_in(event: Any) -> None:
            deadline.report(event.data_out.mip_gap)
            event.data_in.user_interrupt = bool(pressed)

        solver.setOptionValue("time_limit", deadline.left())
        solver.cbMipInterrupt.subscribe(look_in)
        solver.run()
        solver.cbMipInterrupt.unsubscribe(look_in)
        solver.setOptionValue("time_limit", math.inf)


@contextmanager
def _noting_ctrl_c() -> Iterator[list[int]]:
    """HiGHS swallows an exception from a callback, so KeyboardInterrupt is raised afterwards."""
    pressed: list[int] = []
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield pressed
        return
    signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


def run_to_any_solution(solver: Any, deadline: Deadline) -> None:
    """Past the deadline if need be, since without a solution there is nothing to show."""
    solver.setOptionValue("mip_max_improving_sols", 1)
    run_until(solver, deadline.without_end())
    solver.setOptionValue("mip_max_improving_sols", 2**31 - 1)
    if not (has_solution(solver) or is_infeasible(solver)):
        raise ArithmeticError(solver.modelStatusToString(solver.getModelStatus()))


def new_solver() -> Any:
    solver = highspy.Highs()
    _configure(solver)
    return solver


def linear(terms: list[tuple[Any, float]]) -> Any:
    """The PuLP expression that sums variables times their coefficients."""
    return getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)(terms)


def load(problem: Any) -> tuple[Any, dict[str, int]]:
    """Hand a PuLP model to HiGHS unsolved. Returns the solver and each variable's column.

    Rows keep the order in which they were added. The caller runs HiGHS and reads its status,
    because PuLP 3 reports a time limit as "Optimal" and cannot change a model in place.
    """
    interface = pulp.HiGHS(msg=False)
    if hasattr(interface, "createAndConfigureSolver"):  # PuLP 3
        interface.createAndConfigureSolver(problem)
    interface.buildSolverModel(problem)
    _configure(problem.solverModel)
    return problem.solverModel, {v.name: i for i, v in enumerate(problem.variables())}


def _configure(solver: Any) -> None:
    solver.setOptionValue("output_flag", False)
    # One thread gives the same answer on every run; the cores go to replications instead.
    solver.setOptionValue("parallel", "off")
    solver.setOptionValue("mip_rel_gap", 1e-11)
    solver.setOptionValue("mip_feasibility_tolerance", 1e-8)


def is_optimal(solver: Any) -> bool:
    return bool(solver.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def is_infeasible(solver: Any) -> bool:
    return bool(solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible)


def has_solution(solver: Any) -> bool:
    return bool(solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)


class Basis:
    """A simplex basis that can be sent to another process."""

    def __init__(self, solver: Any) -> None:
        self.loaded = solver.getBasis()
        self._shape = solver.getNumCol(), solver.getNumRow()

    def fits(self, solver: Any) -> bool:
        return self._shape == (solver.getNumCol(), solver.getNumRow())

    def __getstate__(self) -> tuple[bytes, bytes]:
        return bytes(map(int, self.loaded.col_status)), bytes(map(int, self.loaded.row_status))

    def __setstate__(self, state: tuple[bytes, bytes]) -> None:
        kinds = [highspy.HighsBasisStatus(code) for code in range(5)]
        self.loaded = highspy.HighsBasis()
        self.loaded.col_status, self.loaded.row_status = (
            [kinds[c] for c in part] for part in state
        )
        self.loaded.valid, self.loaded.alien = True, False
        self._shape = len(state[0]), len(state[1])
