"""The controllers that propose setpoints, their references, and their roll-out on the model."""
