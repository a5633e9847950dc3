import numpy as np
import pytest

from mpsf_ros.bench.paper import plants

PLANTS = {
    "cartpole": (plants.step_cartpole, [1e-12] * 4),
    "quadrotor_2D": (plants.step_planar_quadrotor, [2e-6, 1e-4, 2e-6, 1e-4, 1e-6, 1e-5]),
    "quadrotor_3D": (plants.step_quadrotor, [2e-6, 1e-4] * 3 + [1e-4] * 3 + [6e-3] * 3),
}


@pytest.mark.parametrize("name", PLANTS)
def test_each_step_of_the_authors_pybullet_episodes_is_reproduced(name, data):
    step, tolerance = PLANTS[name]
    files = sorted((data / "paper" / "authors_uncertified").glob(f"{name}_*.csv"))
    assert len(files) >= 6
    for file in files:
        rows = np.loadtxt(file, delimiter=",", skiprows=1)[:, 1:]
        states, inputs = np.hsplit(rows, [len(tolerance)])
        assert (np.abs(list(map(step, states[:-1], inputs)) - states[1:]) < tolerance).all(), file


def test_a_free_pole_keeps_its_energy_and_momentum():
    def energy_and_momentum(state):
        _, speed, angle, rate = state
        across = 0.05 * rate * np.cos(angle)
        kinetic = 1.1 * speed**2 / 2 + speed * across + 0.1 / 3 * rate**2 / 2
        return kinetic + 0.05 * 9.8 * np.cos(angle), 1.1 * speed + across

    state = start = np.array([0, 0.3, 0.4, 0])
    for _ in range(10):
        state = plants.step_cartpole(state, np.zeros(1))
    assert state[2] > 2
    assert energy_and_momentum(state) == pytest.approx(energy_and_momentum(start), abs=0.01)


def test_the_quadrotor_in_a_plane_is_the_planar_one_and_its_rotors_saturate():
    planar, in_plane = np.array([0.1, 0.5, 1, -0.3, 0.15, -1]), [0, 1, 4, 5, 7, 10]
    state = np.zeros(12)
    state[in_plane] = planar
    after = plants.step_quadrotor(state, np.array([0.06, 9, 9, 0.06]))
    expected = plants.step_planar_quadrotor(planar, np.array([0.12, 2 * 0.14834145]))
    assert after[in_plane] == pytest.approx(expected, abs=1e-9)
