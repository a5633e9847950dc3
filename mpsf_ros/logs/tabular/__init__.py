"""Logs with a column for each variable: CSV files, and those of the Crazyflie's uSD deck."""
