"""The bridge's pilot and its last check. They use nothing of the filter, so audit them alone."""
