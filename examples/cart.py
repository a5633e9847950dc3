import numpy as np

from mpsf_ros import ErrorBox, Limits, LinearModel, make_filter

cart = LinearModel(A=[[1, 0.1], [0, 1]], B=[[0.005], [0.1]])
limits = Limits([-1, -0.5], [1, 0.5], [-1], [1], names=["position", "speed", "force"])
safety = make_filter(cart, limits, ErrorBox([0.001, 0.005]), horizon=10)

state = np.zeros(2)
for _ in range(100):
    decision = safety.certify(state, [1.0])
    state = cart.step(state, decision.input) + [0.001, 0.005]  # the worst error, every step
    assert limits.contains(state)
print(decision.outcome.name, round(state[0], 1))  # CORRECTED 1.0
