"""Flight logs: reading any lab's, writing our own, and replaying them."""
