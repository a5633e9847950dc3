"""The paper's two illustrations, on the cartpole under LQR: chatter, and a quick reference."""

from mpsf_ros.bench.paper.cases import simulate
from mpsf_ros.bench.paper.controllers import Lqr
from mpsf_ros.bench.paper.episode import METHODS, ONE_STEP, RATE_TERM, UNFILTERED, Episode
from mpsf_ros.bench.paper.systems import load_system, sine
from mpsf_ros.core.arrays import Array
from mpsf_ros.core.cost import Cost

# The paper gives no numbers for its high-frequency reference.
QUICK_AMPLITUDE, QUICK_PERIOD = 0.1, 1.0  # m, s


def chatter_example() -> dict[str, Episode]:
    """The tracking task from rest, which asks for more lean than the limit allows."""
    costs = {method: METHODS[method] for method in (UNFILTERED, ONE_STEP, "M=2")}
    return _from_rest(load_system("cartpole").reference("track"), costs)


def high_frequency_example() -> dict[str, Episode]:
    reference = sine(load_system("cartpole").times, QUICK_AMPLITUDE, QUICK_PERIOD)
    costs = {method: METHODS[method] for method in (UNFILTERED, RATE_TERM)}
    return _from_rest(reference, costs | {f"M={steps}": Cost(steps) for steps in range(1, 11)})


def _from_rest(reference: Array, costs: dict[str, Cost | None]) -> dict[str, Episode]:
    system = load_system("cartpole")
    return {
        method: simulate(system, Lqr(system), reference, system.model.rest_state, cost)
        for method, cost in costs.items()
    }
