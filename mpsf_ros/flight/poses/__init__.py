"""From what motion capture sends to poses that can be flown on."""
