"""Other packages' nodes, as far as ours can tell. A script, since their types need sourcing.

`POSE_TYPE` publishes a hovering drone; `server` is a Crazyswarm2 server with the simulated drone.
"""

import random
import sys
import time

import rclpy
from crazyflie_interfaces.msg import Position, Status
from crazyflie_interfaces.srv import Arm, NotifySetpointsStop
from geometry_msgs.msg import PoseStamped, TransformStamped
from mocap4r2_msgs.msg import RigidBodies, RigidBody
from motion_capture_tracking_interfaces.msg import NamedPose, NamedPoseArray
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from std_srvs.srv import Empty

from mpsf_ros.flight import heading
from mpsf_ros.logs import messages
from mpsf_ros.params import load_parameters
from mpsf_ros.sim.firmware import Firmware


def pose_message(kind, position):
    pose, other = (
        messages.fill_pose(PoseStamped(), at, (0, 0, 0, 1)).pose for at in (position, (3, 3, 3))
    )
    bodies = random.sample([("other", other), ("cf7", pose)], 2)
    if kind == "named_pose_array":
        return NamedPoseArray(poses=[NamedPose(name=n, pose=p) for n, p in bodies])
    if kind == "rigid_bodies":
        return RigidBodies(rigidbodies=[RigidBody(rigid_body_name=n, pose=p) for n, p in bodies])
    if kind == "odometry":
        message = Odometry()
        message.pose.pose = pose
        return message
    message = TransformStamped()
    shift = message.transform.translation
    shift.x, shift.y, shift.z = position
    return message


def hover(node, kind):
    def message():
        return pose_message(kind, (0.1 + random.gauss(0, 1e-5), 0.2, 1.0))

    publisher = node.create_publisher(type(message()), "/poses", qos_profile_sensor_data)
    node.create_timer(0.02, lambda: publisher.publish(message()))


def serve(node):
    firmware = Firmware(load_parameters())
    drone, then = firmware.drone, time.time()
    node.declare_parameter("all.firmware_params.stabilizer.controller", 1)
    node.declare_parameter("cf7.params.stabilizer.controller", Parameter.Type.INTEGER)
    poses = node.create_publisher(NamedPoseArray, "/poses", qos_profile_sensor_data)
    estimates = node.create_publisher(PoseStamped, "/cf7/pose", 10)
    statuses = node.create_publisher(Status, "/cf7/status", 10)

    def advance():
        nonlocal then
        before, then = then, time.time()
        firmware.advance(min(then - before, 0.25))
        seen = drone.capture().position
        drone.send_position(seen)
        poses.publish(messages.fill_header(pose_message("named_pose_array", seen), then, "mocap"))

    def land(_request):
        node.get_logger().info("[all] land(height=0.04 m,duration=2.5 s,group_mask=0)")
        drone.send_landing(0.04, 2.5)

    def estimate():
        _, _, position, yaw, _ = firmware.telemetry()
        estimates.publish(messages.fill_pose(PoseStamped(), position, heading.quaternion_from(yaw)))

    def status():
        bits, battery, *_ = firmware.telemetry()
        statuses.publish(Status(supervisor_info=int(bits), battery_voltage=float(battery)))

    def command(message):
        drone.send_setpoint(*messages.setpoint_from(message, 0)[1:])
        print(f"yaw {message.yaw:.1f}", flush=True)

    def offer(kind, name, act):
        node.create_service(kind, f"/cf7/{name}", lambda request, answer: (act(request), answer)[1])

    for period, callback in (0.01, advance), (0.1, estimate), (1.0, status):
        node.create_timer(period, callback)
    node.create_subscription(Position, "/cf7/cmd_position", command, 10)  # reliable
    offer(Arm, "arm", lambda request: firmware.supervisor.request_arming(request.arm))
    offer(NotifySetpointsStop, "notify_setpoints_stop", lambda _: drone.send_release())
    offer(Empty, "land", land)
    offer(Empty, "emergency", lambda _: print("emergency", flush=True))


if __name__ == "__main__":
    random.seed(0)
    rclpy.init()
    stand_in = rclpy.create_node("crazyflie_server")
    if sys.argv[1] == "server":
        serve(stand_in)
    else:
        hover(stand_in, sys.argv[1])
    rclpy.spin(stand_in)
