"""A multi-step model predictive safety filter for the Crazyflie."""
