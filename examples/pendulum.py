import casadi
import numpy as np
from scipy.integrate import solve_ivp

from mpsf_ros import Cost, ErrorBox, Limits, NonlinearModel, Outcome, make_filter


def pendulum(x, u):
    return [x[1], 9.8 * casadi.sin(x[0]) + u[0]]


def controller(x):
    return np.clip([30 * (0.8 - x[0]) - 6 * x[1]], -12, 12)


def real_step(x, u):  # with friction, which the model lacks
    def rates(t, x):
        return [x[1], 9.8 * np.sin(x[0]) - 0.05 * x[1] + u[0]]

    return solve_ivp(rates, (0, 0.05), x, rtol=1e-8).y[:, -1]


model = NonlinearModel(pendulum, rest_state=[0, 0], rest_input=[0], period=0.05)
limits = Limits([-0.5, -2], [0.5, 2], [-12], [12], names=["angle", "rate", "torque"])
errors = ErrorBox([0.0002, 0.006])
safety = make_filter(model, limits, errors, horizon=15, cost=Cost(steps=5))

state = np.zeros(2)
for _ in range(100):
    ahead, proposals = state, []
    for _ in range(5):
        proposals.append(controller(ahead))
        ahead = model.step(ahead, proposals[-1])
    decision = safety.certify(state, proposals)
    state = real_step(state, decision.input)
    assert decision.outcome is not Outcome.RECOVERY and limits.contains(state)
print(decision.outcome.name, round(state[0], 1))  # CORRECTED 0.5
