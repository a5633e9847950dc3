import pytest

from mpsf_ros.flight.poses.gate import PoseGate, Rejection
from mpsf_ros.flight.records import Pose, RawPose
from mpsf_ros.params.pose import PoseParameters


def verdicts(path, ticks):
    gate = PoseGate(PoseParameters())
    times = (1 + tick / 100 for tick in range(ticks))
    return [gate.check(RawPose(t, t, path(t - 1), (0, 0, 0, 1), "")) for t in times]


@pytest.mark.parametrize(("speed", "noticed"), [(1.5, 101), (0.45, 102), (0.33, 103)])
def test_a_pose_that_sticks_is_dropped_although_it_creeps(speed, noticed):
    seen = verdicts(lambda t: (speed * (min(t, 1) if t < 1.4 else t), 0.002 * t, 1.0), 200)
    assert set(seen[noticed:139]) == {Rejection.STUCK}
    assert all(isinstance(pose, Pose) for pose in seen[:100] + seen[141:])


@pytest.mark.parametrize("onset", [0.5, 0.53, 0.57])
def test_the_hardest_stop_is_believed(onset):
    def path(t):
        braking = min(max(t - onset, 0), 0.5)
        return 2 * min(t, onset) + 2 * braking - 2 * braking**2, 0.002 * t, 1.0

    assert all(isinstance(pose, Pose) for pose in verdicts(path, 200))


def test_the_floor_stops_a_drone_at_once():
    seen = verdicts(lambda t: (0.0, 0.002 * t, max(1 - t, 0.02)), 150)
    assert all(isinstance(pose, Pose) for pose in seen)
