"""The fault campaign: what can go wrong, one flight under it, and the sum of many."""
