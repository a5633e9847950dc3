"""Plants to fly against. They share nothing with the filter's model."""
