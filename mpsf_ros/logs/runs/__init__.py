"""The run folder that flights, simulations and replays write."""
