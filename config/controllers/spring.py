"""The smallest controller: custom.yaml loads it."""


class Spring:
    def __call__(self, t, position, velocity, reference):
        return 0.5 * (reference.position - position)
