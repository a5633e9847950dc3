"""The safety filter for any model: no ROS, no drone, no simulator."""
