from mpsf_ros import load_filter

safety = load_filter("config/paper.yaml", overrides={"cost.steps": 10})
decision = safety.certify([0.7, 0.2], [0.25])  # the state; the proposal, or k of them
print(decision.outcome.name, decision.input[0] < 0.25)  # CORRECTED True
safety.reset()  # before a new run
