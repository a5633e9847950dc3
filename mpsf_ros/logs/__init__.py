"""Flight logs: reading any lab's, and writing our own."""
