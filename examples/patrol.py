import numpy as np


class Patrol:
    def __init__(self):
        self.side = 1.0

    def __call__(self, t, position, velocity, reference):
        if self.side * position[0] > 0.55:
            self.side = -self.side
        goal = np.array([self.side, 0.0, 1.0])
        return 0.5 * (goal - position) - 0.1 * velocity
