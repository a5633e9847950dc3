"""Before the flight: from a lab's parameters to a model, margins and safe sets."""
