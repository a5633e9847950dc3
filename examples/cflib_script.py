"""A plain cflib script with the safety filter in its loop, and no ROS.

    python examples/cflib_script.py [my_lab.yaml my_drone.yaml]

It takes off, tries to fly a circle that is wider than the room, and lands. Ctrl-C lands it early.
Park the drone under the room, facing +x.
"""

import math
import signal
import sys
import threading
import time
from pathlib import Path

import cflib.crtp
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.syncCrazyflie import SyncCrazyflie
from simulated_lab import SimulatedLab

from mpsf_ros import load_drone_filter

# The two lines that a lab swaps. Then drop `lab` and its import.
lab = SimulatedLab()
URI = lab.uri  # 1. your radio, such as "radio://0/80/2M/E7E7E7E7E7"
read_position = lab.position  # 2. your motion capture: the newest x, y, z in m with z up, or None

HEIGHT = 1.0  # m, inside the room
FLIGHT_TIME = 12.0  # s
CLIMB_SPEED = 0.4  # m/s, up and down
PERIOD = 0.04  # s between setpoints: the filter's tick
CACHE = Path.home() / ".cache" / "cflib"  # of the drone's tables, which are slow to download


def controller(t):
    """Any setpoint will do. This one spirals out to a circle of 1.2 m."""
    radius = min(0.2 * t, 1.2)
    return radius * math.cos(0.4 * t), radius * math.sin(0.4 * t), HEIGHT


def ticks(cf, seconds):
    """Yields the time and the position every 40 ms, and sends the drone its position at 100 Hz."""
    start, sent = time.monotonic(), None
    while (t := time.monotonic() - start) < seconds:
        for quarter in range(4):
            position = read_position()
            # One NaN ruins the drone's estimate for good, and a stuck position misleads it.
            if position is not None and math.isfinite(sum(position)) and tuple(position) != sent:
                cf.extpos.send_extpos(*(sent := tuple(position)))
            if quarter == 0:
                yield t, position
            time.sleep(PERIOD / 4 - (time.monotonic() - start) % (PERIOD / 4))


def set_parameter(cf, name, value):
    """`set_value` only queues the request, so this waits for the drone's answer."""
    answered = threading.Event()
    cf.param.add_update_callback(*name.split("."), cb=lambda *_: answered.set())
    cf.param.set_value(name, value)
    if not answered.wait(5):
        sys.exit(f"The drone does not confirm {name}.")


def prepare(cf, speed_cap):
    """Returns where the drone is parked."""
    set_parameter(cf, "stabilizer.estimator", 2)  # Kalman: the default ignores motion capture
    set_parameter(cf, "stabilizer.controller", 1)  # PID; the model must be identified under it
    for axis, needed in zip("xyz", speed_cap, strict=True):
        if float(cf.param.get_value(f"posCtlPid.{axis}VelMax")) < needed:
            set_parameter(cf, f"posCtlPid.{axis}VelMax", needed)
    set_parameter(cf, "kalman.resetEstimation", 1)
    *_, (_, parked) = ticks(cf, 2.0)  # the estimate settles
    if parked is None or not math.isfinite(sum(parked)):
        sys.exit("Motion capture does not see the drone.")
    cf.commander.send_stop_setpoint()
    cf.supervisor.send_arming_request(True)
    return tuple(parked)


def fly(cf, safety, parked, interrupted):
    x, y, floor = setpoint = parked
    try:
        for t, _ in ticks(cf, (HEIGHT - floor) / CLIMB_SPEED + 2.0):  # climb, then hover
            if interrupted.is_set():
                return
            setpoint = x, y, min(floor + CLIMB_SPEED * t, HEIGHT)
            cf.commander.send_position_setpoint(*setpoint, 0)

        end = FLIGHT_TIME
        for t, position in ticks(cf, math.inf):
            if interrupted.is_set():
                end = min(end, t)
            # Without a setpoint, the filter brakes and holds: the landing begins from rest.
            answer = safety.step(t, position, controller(t) if t < end else None)
            setpoint = answer.setpoint
            cf.commander.send_position_setpoint(*setpoint, 0)
            if answer.land or t > end + 1.5:
                print(f"Landing: {answer.cause if answer.land else 'the flight is over'}.")
                return
    finally:  # after an exception in the controller, too
        land(cf, setpoint, floor)


def land(cf, setpoint, floor):
    x, y, z = setpoint
    # Without positions the drone misjudges its height, so the setpoint may go well below the floor.
    for t, position in ticks(cf, (z - floor + 1.2) / CLIMB_SPEED):
        height = z - CLIMB_SPEED * t
        if height < floor and position is not None and position[2] < floor + 0.02:
            break
        cf.commander.send_position_setpoint(x, y, height, 0)
    for _ in ticks(cf, 2.5):  # if the setpoints ended sooner, the firmware would lock itself
        cf.commander.send_stop_setpoint()


def main(files):
    safety = load_drone_filter(*files)
    cflib.crtp.init_drivers()
    with SyncCrazyflie(URI, Crazyflie(rw_cache=str(CACHE))) as link:
        link.wait_for_params()
        link.cf.link_statistics.stop()  # its thread can deadlock with a send that fails
        parked = prepare(link.cf, safety.speed_cap)
        interrupted = threading.Event()
        signal.signal(signal.SIGINT, lambda *_: interrupted.set())  # no Ctrl-C cuts a landing short
        fly(link.cf, safety, parked, interrupted)


if __name__ == "__main__":
    main(sys.argv[1:])
