"""Figures from Pizarro Bejarano, Brunke and Schoellig, "Multi-Step Model Predictive Safety
Filters".
"""

# Their Table I, from real flights, and the chatter amplitude that their text gives.
TABLE_ONE = {
    "input_rate_norm": {
        "unfiltered": 2.59,
        **{"M=1": 30.26, "rate term": 15.86, "M=2": 23.21, "M=5": 13.69, "M=10": 6.18},
    },
    "correction_magnitude": {
        "M=1": 2.96,
        "rate term": 2.67,
        "M=2": 2.89,
        "M=5": 2.51,
        "M=10": 2.03,
    },
    "max_correction": {"M=1": 0.46, "rate term": 0.44, "M=2": 0.45, "M=5": 0.42, "M=10": 0.30},
    "corrections": {"M=1": 76.0, "rate term": 299.4, "M=2": 81.0, "M=5": 175.4, "M=10": 194.2},
    "chatter_amplitude": {"M=1": 0.163, "M=10": 0.036},
}
TABLE_ONE_RATE_CUT = 0.80  # of M = 10 against M = 1

# Cartpole tracking: the most that any M, with any controller, cuts a median of M = 1.
CARTPOLE_CUTS = {"input_rate_norm": 0.73, "correction_magnitude": 0.25, "max_correction": 0.52}
RELATIVE_STEP_TIME = {"M=1": 1.0, "rate term": 1.45, "M=2": 1.07, "M=5": 1.22, "M=10": 1.60}
