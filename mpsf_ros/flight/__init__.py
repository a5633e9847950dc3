"""The decisions of a flight, as functions of time and inputs: no clock, thread or file."""
