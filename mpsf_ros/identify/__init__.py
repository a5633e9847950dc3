"""From flight logs to a model and its recorded errors."""
