"""What ends a flight, by what the bridge senses. Each gives the cause, or nothing."""

from mpsf_ros.flight.pilot.link import Status
from mpsf_ros.flight.pilot.senses import Senses
from mpsf_ros.flight.pilot.stages import Stage
from mpsf_ros.flight.records import Action

SILENCE_LIMIT = 3.0  # s; by then the firmware has stopped the motors, if it hears nothing either
_LOW_BATTERY = 2.0  # s below the limit: a burst of thrust sags the voltage for less


def reason_to_stop(now: float, stage: Stage, senses: Senses) -> str:
    telemetry = senses.telemetry
    if senses.link.failure or telemetry is None:
        return senses.link.failure
    if stage.airborne and telemetry.status & (Status.LOCKED | Status.CRASHED):
        what = "locked itself" if telemetry.status & Status.LOCKED else "crashed"
        return f"the drone has {what}: check it, then switch it off and on"
    # A drone that cannot be heard may still hear: any landing is flown to its end first.
    silence = now - senses.telemetry_time - senses.link.telemetry_timeout
    if stage.parked and silence > SILENCE_LIMIT:
        return "the drone has gone silent: check its battery and the radio, then start again"
    return ""


def reason_to_land(now: float, stage: Stage, senses: Senses) -> str:
    report = senses.fresh_report(now)
    if not senses.fresh_telemetry(now):
        return "the drone's telemetry has stopped"
    if senses.poses.lost(now):
        return f"motion capture is lost: {senses.poses.why_none()}"
    if senses.telemetry_time - senses.battery_good_time > _LOW_BATTERY:
        return "the battery is low"
    if stage is Stage.FORWARDING and report and report.action == Action.LAND:
        return f"the filter asks to land: {report.cause}"
    return ""
