"""What a nonlinear model needs beyond a linear one: its tube, and plans that are simulated."""
