"""The unit and the axes of a source, and the way from them to metres with z up."""

from typing import NamedTuple

from mpsf_ros.flight.records import RawPose, Vector


class Convention(NamedTuple):
    millimetres: bool = False
    y_up: bool = False

    def point(self, given: Vector) -> Vector:
        x, y, z = given
        if self.y_up:
            y, z = -z, y
        return (x * 0.001, y * 0.001, z * 0.001) if self.millimetres else (x, y, z)

    def pose(self, given: RawPose) -> RawPose:
        if not any(self):
            return given
        qx, qy, qz, qw = given.orientation
        orientation = (qx, -qz, qy, qw) if self.y_up else given.orientation
        return given._replace(position=self.point(given.position), orientation=orientation)

    def as_sent(self, pose: RawPose) -> RawPose:
        """The inverse of `pose`."""
        (x, y, z), (qx, qy, qz, qw) = pose.position, pose.orientation
        if self.y_up:
            y, z, qy, qz = z, -y, qz, -qy
        scale = 1000 if self.millimetres else 1
        position = x * scale, y * scale, z * scale
        return pose._replace(position=position, orientation=(qx, qy, qz, qw))
