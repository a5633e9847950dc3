"""The experiments behind the documented figures."""
