"""Which nodes make up a run, and how they are started. None of it imports rclpy."""
