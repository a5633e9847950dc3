"""The filter's tick: estimate, fail-safes, preview and certification."""
