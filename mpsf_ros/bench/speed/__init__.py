"""The time of a filter step, and the yardsticks for it."""
