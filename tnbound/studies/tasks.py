"""What each kind of task computes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import tnbound as tb
from tnbound.solvers.names import SWEEPING, named_solver
from tnbound.studies.grid import Task

Inputs = Mapping[str, Any]
#: From a task's inputs to the whole result and the values that a study stores.
Solve = Callable[[Inputs], tuple[Any, dict[str, Any]]]


def prepare(task: Task) -> Solve:
    """Set up for ``task``. The result solves every task of its chain, with warm starts."""
    inputs = task.inputs
    obs = tb.structure_factor(inputs["n"], inputs["q"], inputs.get("spin", 0.5))
    kinds = {"ground_state": _ground, "block_bound": _block, "curve": _curve, "quench": _quench}
    return kinds[task.kind](obs, inputs)


def _ground(obs: Any, first: Inputs) -> Solve:
    from tnbound.solvers.ground import choose_solver

    landscape = (_solver(first) or choose_solver(obs)).bind(obs)

    def solve(inputs: Inputs) -> tuple[Any, dict[str, Any]]:
        found = landscape.solve(inputs["lam"], complex(inputs["s"], inputs["s_imag"]))
        return found, {
            **_fields(found, "energy", "error", "energy_variance", "mean", "variance"),
            "gradient_real": found.gradient.real,
            "gradient_imag": found.gradient.imag,
            "bond_used": max((sweep.bond for sweep in found.history), default=0),
            "discarded": found.history[-1].discarded if found.history else 0.0,
            "sweeps_used": len(found.history),
            "solver_used": repr(found.solver),
            **_fields(found, "converged", "message"),
        }

    return solve


def _block(obs: Any, first: Inputs) -> Solve:
    from tnbound.blocks.bound import BlockProblem

    problem = BlockProblem(obs, _solver(first), _search(first))

    def solve(inputs: Inputs) -> tuple[Any, dict[str, Any]]:
        found = problem.bracket(inputs["lam"])
        return found, {
            **_fields(found, "lower", "upper", "width", "mean", "variance"),
            "s_real": complex(found.s).real,
            "s_imag": complex(found.s).imag,
            "solves": len(found.steps),
            "solver_used": repr(found.solver),
            **_fields(found, "proof", "converged", "message"),
        }

    return solve


def _curve(obs: Any, _first: Inputs) -> Solve:
    def solve(inputs: Inputs) -> tuple[Any, dict[str, Any]]:
        states = getattr(tb, inputs["states"].capitalize())(inputs["k"])
        curve = tb.bound_curve(obs, states, rule=inputs.get("rule"), solver=_solver(inputs))
        means = np.array(inputs["mean"])
        return curve, {
            "lower": curve.lower(means),
            "upper": curve.upper(means),
            "rule_used": curve.rule,
            **_fields(curve, "converged", "message"),
        }

    return solve


def _quench(obs: Any, _first: Inputs) -> Solve:
    def solve(inputs: Inputs) -> tuple[Any, dict[str, Any]]:
        if "alpha" in inputs:
            couplings = tb.power_law_couplings(obs.n, inputs["alpha"], inputs["strength"])
        else:
            couplings = tb.cosine_couplings(obs.n, inputs["q"], inputs["strength"])
        run = tb.quench(couplings, inputs["field"], inputs["times"], obs, method=_method(inputs))
        values = _fields(run, "variance", "mean", "error", "trotter_error", "truncation_error")
        values |= {"bond_used": run.bond, "step_used": run.step, "method_used": repr(run.method)}
        if inputs.get("certify"):
            depths = run.certify(inputs.get("rule"))
            values |= {"depth": depths.depth, "rule_used": depths.rule}
        return run, values | _fields(run, "energy_drift", "trusted", "converged", "message")

    return solve


def _fields(result: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _options(inputs: Inputs, *names: str) -> dict[str, Any]:
    renamed = {"bond": "max_bond", "sweeps": "max_sweeps"}
    return {renamed.get(name, name): inputs[name] for name in names if name in inputs}


def _solver(inputs: Inputs) -> Any:
    """None leaves the choice to the library. Any of DMRG's options chooses DMRG."""
    options = _options(inputs, "bond", "tol", "sweeps")
    options["seed"] = inputs["seed"] or None
    return named_solver(inputs["solver"], **(options if inputs["solver"] in SWEEPING else {}))


def _search(inputs: Inputs) -> Any:
    if inputs.get("search") == "chords":
        return tb.Chords()
    return tb.Mengi(gamma=inputs.get("gamma")) if {"search", "gamma"} & set(inputs) else None


def _method(inputs: Inputs) -> Any:
    options = _options(inputs, "bond", "tol", "step", "order")
    if inputs["method"] == "exact":
        return tb.ExactEvolution()
    return None if inputs["method"] == "auto" and not options else tb.TEBD(**options)
