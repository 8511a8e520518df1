"""Integer programs through PuLP, in the ways that versions 3 and 4 share."""

from typing import Any

import pulp

from allocgym.errors import InputError, unknown

DEFAULT_SOLVER = "HiGHS"
GAP = 1e-7


def maximisation(name: str) -> Any:
    """An empty program. Make its variables with `program.add_variable`."""
    return pulp.LpProblem(name, pulp.LpMaximize)


def solve(program: Any, solver: str = DEFAULT_SOLVER) -> float | None:
    """Solve to optimality with the PuLP solver of this name. Returns None if infeasible."""
    outcome = program.solve(_solver(solver))
    status = getattr(outcome, "status", outcome)
    name = getattr(status, "name", None) or pulp.LpStatus[status]
    if name.lower() == "infeasible":
        return None
    if name.lower() != "optimal":
        raise ArithmeticError(f"{solver} ended with the status {name}")
    return float(pulp.value(program.objective) or 0.0)


def _solver(name: str) -> Any:
    if name == DEFAULT_SOLVER:
        return pulp.HiGHS(msg=False, gapRel=GAP)
    if name not in pulp.listSolvers():
        raise unknown("solver", name, pulp.listSolvers())
    solver = pulp.getSolver(name, msg=False)
    if not solver.available():
        raise InputError(f"the solver {name} is not installed")
    return solver
