"""Makes sure that the on-board controller behind a Crazyswarm2 server is `bridge.controller`.

The Python server tells which one it has selected, and another is refused. The C++ server does not,
or tells the one from before its own set-up. So the controller is also selected through the server.
"""

from typing import Any

from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter

from mpsf_ros.errors import ParameterError
from mpsf_ros.nodes.ros.base import BaseNode
from mpsf_ros.params.bridge import CONTROLLER_NUMBERS

_SERVER = "/crazyflie_server"
_PATIENCE = 3  # polls without a sign of the server's parameters


class ServerController:
    def __init__(self, node: BaseNode) -> None:
        self.settled = False
        self._node, self._wanted = node, node.settings.bridge.controller
        drone = node.settings.pose.body
        # The first that has a value counts.
        places = f"{drone}.params", f"robots.{drone}.firmware_params", "all.firmware_params"
        self._names = [f"{place}.stabilizer.controller" for place in places]
        self._get = node.create_client(GetParameters, f"{_SERVER}/get_parameters")
        self._set = node.create_client(SetParameters, f"{_SERVER}/set_parameters")
        self._answers: list[Any] = []
        self._selection: Any = None
        self._polls = 0

    def poll(self) -> None:
        """Call it about once a second, while the server has the drone, until it is `settled`."""
        self._polls += 1
        if not (self._get.service_is_ready() and self._set.service_is_ready()):
            if self._polls >= _PATIENCE:
                self._take_on_trust()
        elif self._selection and self._selection.done():
            if not self._selection.result().results[0].successful:
                raise ParameterError(f"{_SERVER} refuses to set {self._names[0]}. See its output.")
            self.settled = True
        elif self._answers and all(answer.done() for answer in self._answers):
            self._compare()
            choice = Parameter(self._names[0], value=CONTROLLER_NUMBERS[self._wanted])
            request = SetParameters.Request(parameters=[choice.to_parameter_msg()])
            self._selection = self._set.call_async(request)
        else:  # one by one: rclcpp answers nothing if it lacks any of the names
            requests = (GetParameters.Request(names=[name]) for name in self._names)
            self._answers = [self._get.call_async(request) for request in requests]

    def _compare(self) -> None:
        values = (value for answer in self._answers for value in answer.result().values)
        told = [v.integer_value for v in values if v.type == Parameter.Type.INTEGER.value]
        settings, number = self._node.settings, CONTROLLER_NUMBERS[self._wanted]
        if told and told[0] != number:
            names = {each: name for name, each in CONTROLLER_NUMBERS.items()}
            raise ParameterError(
                f"Crazyswarm2 has selected the on-board controller {names.get(told[0], told[0])}, "
                f"and bridge.controller is {self._wanted}. Set stabilizer.controller to {number} "
                "in the server's crazyflies.yaml, or change bridge.controller and the model."
            )
        identifying = settings.controller.type == "identification"
        if not told and settings.model.controller == "unknown" and not identifying:
            raise ParameterError(
                "Neither Crazyswarm2 nor the model says which on-board controller is meant. Set "
                "model.controller and bridge.controller to the one that the model was made with."
            )

    def _take_on_trust(self) -> None:
        self._node.log.warning(
            f"There is no node {_SERVER} to ask, so see for yourself that the on-board controller "
            f"is {self._wanted}, as bridge.controller says. Crazyswarm2's default is mellinger. "
            "On another controller's model, the drone leaves the room."
        )
        self.settled = True
