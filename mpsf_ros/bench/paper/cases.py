"""The paper's simulated cases: a system, a task and a controller, each from ten starts."""

import itertools
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from mpsf_ros.bench.paper import authors
from mpsf_ros.bench.paper.controllers import Controller, Lqr, Pid, PlanarPid, proposer
from mpsf_ros.bench.paper.episode import Episode, run_episode
from mpsf_ros.bench.paper.systems import HORIZON, SYSTEMS, TASKS, Case, System, load_system
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.cost import Cost
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.core.margins import ErrorBox
from mpsf_ros.core.nonlinear.design import design_nonlinear_safe_set
from mpsf_ros.core.nonlinear.planner import NonlinearPlanner
from mpsf_ros.core.nonlinear.safe_set import NonlinearSafeSet
from mpsf_ros.core.outcome import Outcome
from mpsf_ros.core.polytope import Polytope
from mpsf_ros.errors import InputError

POLICIES = ("ppo", "sac")
CONTROLLERS = ("lqr", "pid", *POLICIES)
STARTS = 10
LEAST_VIOLATIONS = 5  # without a filter, for a start to be worth running
MAX_DRAWS = 2000
AT_REST = 0.01  # m
_PIDS = {"quadrotor_2D": PlanarPid, "quadrotor_3D": Pid}


def select_cases(words: Collection[str], with_policies: bool) -> list[Case]:
    """Those that match `words`. A kind of word that is not given selects all of its kind."""
    kinds = [[w for w in kind if w in words] or kind for kind in (SYSTEMS, TASKS, CONTROLLERS)]
    if not with_policies and set(words) & set(POLICIES):
        raise InputError("ppo and sac are the authors' trained policies. Give --data too.")
    cases = [
        case
        for case in itertools.starmap(Case, itertools.product(*kinds))
        if (case.controller != "pid" or case.system in _PIDS)
        and case[:2] != ("cartpole_fixed", "stab")  # the paper has figures for tracking alone
        and (with_policies or case.controller not in POLICIES)
    ]
    if not cases:
        raise InputError(
            "No case matches: the cartpole has no PID, and cartpole_fixed only tracks."
        )
    return cases


def make_controller(case: Case, data: Path | None) -> Controller:
    if data and case.controller in POLICIES:
        return authors.read_policy(data, case)
    return Lqr(load_system(case.system)) if case.controller == "lqr" else _PIDS[case.system]()


@cache
def safe_set_of(name: str) -> NonlinearSafeSet:
    system = load_system(name)
    errors = ErrorBox(system.error_bound)
    safe_set = design_nonlinear_safe_set(system.model, system.limits, errors, HORIZON)
    return _with_fixed_rest(safe_set) if system.fixed_rest else safe_set


def _with_fixed_rest(safe_set: NonlinearSafeSet) -> NonlinearSafeSet:
    """One more terminal row holds the cart's hover point at the origin. A subset is as safe."""
    rows, lower, upper = safe_set.terminal
    hover = np.eye(rows.shape[1])[-1]
    terminal = Polytope(np.vstack([rows, hover]), np.r_[lower, -AT_REST], np.r_[upper, AT_REST])
    return replace(
        safe_set, terminal=terminal, terminal_outputs=np.r_[safe_set.terminal_outputs, 0]
    )


@cache
def filter_of(name: str, cost: Cost) -> SafetyFilter:
    return SafetyFilter(NonlinearPlanner(safe_set_of(name), cost))


def simulate(
    system: System, controller: Controller, reference: Array, start: Array, cost: Cost | None
) -> Episode:
    propose = proposer(system, controller, reference, cost.steps if cost else 1)
    safety = filter_of(system.name, cost) if cost else None
    return run_episode(start, system.steps, propose, system.plant, safety)


def draw_starts(case: Case) -> tuple[Array, int]:
    """By the paper's rule: the controller alone violates the limits, and the filter has a plan.

    Also returns how many draws were passed over because the filter has none.
    """
    system, controller = load_system(case.system), make_controller(case, None)
    reference, safety = system.reference(case.task), filter_of(case.system, Cost())
    random = np.random.default_rng(0)
    starts, uncertifiable = [], 0
    for start in random.uniform(*system.start_box, (MAX_DRAWS, system.model.states)):
        alone = simulate(system, controller, reference, start, None)
        if alone.violations(system.limits) < LEAST_VIOLATIONS:
            continue
        safety.reset()
        if safety.certify(start, alone.proposed[0]).outcome is Outcome.RECOVERY:
            uncertifiable += 1
            continue
        starts.append(start)
        if len(starts) == STARTS:
            break
    return np.array(starts), uncertifiable
