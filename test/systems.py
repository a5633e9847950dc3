"""Small systems for the core's tests, written out here so that they do not rest on the product."""

import numpy as np

from mpsf_ros import ErrorBox, Limits, LinearModel
from mpsf_ros.core.design import design_safe_set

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
