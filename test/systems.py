"""Small systems for the core's tests, written out here so that they do not rest on the product."""

import casadi
import numpy as np

from mpsf_ros import ErrorBox, Limits, LinearModel, NonlinearModel, Outcome
from mpsf_ros.core.design import design_safe_set
from mpsf_ros.core.nonlinear.design import design_nonlinear_safe_set

PAPER_A = np.array([[0.9987, 0.02872], [0.006117, 0.8535]])
PAPER_B = np.array([[0.02309], [0.2854]])
PAPER_BOX = np.array([0.006, 0.0449])
PAPER_STATE_LIMIT = np.array([0.75, 0.5])
PAPER_LIMITS = Limits(-PAPER_STATE_LIMIT, PAPER_STATE_LIMIT, [-0.25], [0.25])

# Three states and two inputs, so that a mixed-up axis shows; lopsided limits and a half-space.
CART = LinearModel([[1, 0.1, 0], [0, 0.9, 0.05], [0, 0, 0.8]], [[0, 0], [0.2, 0.02], [0, 0.3]])
CART_BOX = np.array([0.002, 0.01, 0.01])
CART_LIMITS = Limits(
    [-1, -0.8, -0.6, -np.inf],
    [2, 0.7, 0.9, 1.8],
    [-1, -0.5],
    [0.8, 0.6],
    rows=[[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1]],
)


def paper_safe_set():
    return design_safe_set(LinearModel(PAPER_A, PAPER_B), PAPER_LIMITS, ErrorBox(PAPER_BOX), 10)


def cart_safe_set():
    return design_safe_set(CART, CART_LIMITS, ErrorBox(CART_BOX), 7)


def within(limits, state, input):
    outputs = np.concatenate([limits.rows @ state, input])
    return bool((limits.lower <= outputs).all() and (outputs <= limits.upper).all())


# An inverted pendulum whose motor is weakened by a draining tank: three states, two inputs,
# unstable, lopsided, and at rest away from the origin.
def tank_rates(x, u):
    return [x[1], 6 * casadi.sin(x[0]) + x[2] * u[0], u[1] - 0.5 * casadi.sqrt(x[2])]


TANK = NonlinearModel(tank_rates, [0, 0, 1], [0, 0.5], period=0.05)
TANK_BOX = np.array([0.001, 0.005, 0.001])
TANK_LIMITS = Limits([-0.4, -1.5, 0.8], [0.5, 1.2, 1.3], [-8, 0], [7, 1.2])


def tank_safe_set():
    return design_nonlinear_safe_set(TANK, TANK_LIMITS, ErrorBox(TANK_BOX), 8)


def check_tube(safety, safe_set, box, random, trials, run_up):
    """Rams the limits for `run_up` steps, and then solves no more, under the worst errors.

    Those are the ones that push a randomly chosen output furthest, at a randomly chosen time.
    """
    model, linear, gain, limits = safe_set.nonlinear, safe_set.model, safe_set.gain, safe_set.limits
    for _ in range(trials):
        safety.reset()
        state, proposal = model.rest_state, random.uniform(limits.input_min, limits.input_max)
        row = random.choice([-1, 1]) * random.choice(np.vstack([np.eye(len(box)), gain]))
        errors = []
        for _ in range(run_up + random.integers(1, 8 * safe_set.horizon)):
            errors.append(np.sign(row) * box)
            row = row @ (linear.A + linear.B @ gain)
        for step, error in enumerate(reversed(errors)):
            input, outcome = safety.certify(state, proposal, late=step >= run_up)
            # BACKUP is refused as soon as the error outgrows its margins.
            assert outcome is Outcome.BACKUP if step >= run_up else outcome is not Outcome.RECOVERY
            assert within(limits, state, input)
            state = model.step(state, input) + error
