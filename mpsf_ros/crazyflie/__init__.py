"""The link to a Crazyflie, through cflib."""
