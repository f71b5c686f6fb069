"""Runs nodes as processes, and talks to them over real DDS.

A test waits for what it needs, and not for a time in which that should come: machines are busy.
"""

import importlib.util
import itertools
import signal
import subprocess
import sys
import time

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Vector3, WrenchStamped
from rcl_interfaces.srv import GetParameterTypes, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage

from rolling_joint_ros.files.keys import flatten
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.files.yaml_tree import format_yaml
from rolling_joint_ros.ros.stamps import as_message

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PATIENCE = 60.0
RESENDING = 10.0
LEASE = 21.0  # for this long, DDS takes a process that was killed to be alive
HAS_TF2 = importlib.util.find_spec("tf2_ros") is not None
_NUMBERS = itertools.count()


def matrix(transform):
    t, q = transform.translation, transform.rotation
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = (
        Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix(),
        [t.x, t.y, t.z],
    )
    return pose


def poses_in(message):
    steps = (matrix(stamped.transform) for stamped in message.transforms)
    return np.array(list(itertools.accumulate(steps, np.matmul, initial=np.eye(4))))


def array(*values):
    return Float64MultiArray(data=[float(value) for value in values])


def wrench(force, frame="", torque=(0, 0, 0), stamp=0):
    message = WrenchStamped()
    message.header.frame_id, message.header.stamp = frame, as_message(stamp)
    message.wrench.force, message.wrench.torque = (
        Vector3(x=float(x), y=float(y), z=float(z)) for x, y, z in (force, torque)
    )
    return message


def target(position, frame="world", stamp=0):
    message = PoseStamped()
    message.header.frame_id, message.header.stamp = frame, as_message(stamp)
    message.pose.position.x, message.pose.position.y, message.pose.position.z = map(float, position)
    return message


def joint_state(names, stamp=0, **fields):
    message = JointState(name=names, **{key: list(map(float, v)) for key, v in fields.items()})
    message.header.stamp = as_message(stamp)
    return message


class Running:
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as out:
            self.process = subprocess.Popen(command, stdout=out, stderr=out, cwd=log.parent)

    @property
    def log(self):
        return self._log.read_text()

    def interrupt(self):
        """End a launch as Ctrl-C does."""
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(PATIENCE) == 0 and "has died" not in self.log

    def ends(self):
        """Return whether it does so in time. If not, it is killed."""
        try:
            self.process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return False
        return True


class Bench:
    def __init__(self, folder):
        self.folder, self.nodes, self._publishers = folder, [], {}
        self._sent, self._others, self._collected = {}, [], []
        self.node = rclpy.create_node(f"bench_{next(_NUMBERS)}")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.tf = self.collect(TFMessage, "/tf")
        self.diagnostics = self.collect(DiagnosticArray, "/diagnostics")

    def close(self):
        """The nodes end one after the other, since Fast DDS can deadlock when two end at once."""
        deaf = []
        for running in self.nodes:
            is_launch = running.process.args[0] == "ros2"  # at SIGTERM it leaves its nodes running
            running.process.send_signal(signal.SIGINT if is_launch else signal.SIGTERM)
            if not running.ends() or running.process.returncode == -signal.SIGALRM:
                deaf.append((running.process.args, running.log))
        self._executor.shutdown()
        for node in (self.node, *self._others):
            node.destroy_node()
        if deaf:
            time.sleep(LEASE)  # or the next tests would talk to the dead
        assert not deaf, deaf
        for running in self.nodes:
            assert "Traceback" not in running.log, running.log

    def run(self, command):
        self.nodes.append(Running(command, self.folder / f"{len(self.nodes)}.log"))
        return self.nodes[-1]

    def spawn(self, executable, path, *arguments):
        module = f"rolling_joint_ros.ros.{executable}"
        return self.run(
            [sys.executable, "-m", module, "--ros-args", "--params-file", str(path), *arguments]
        )

    def start(self, executable="solver_node", config="paper", arguments=(), **settings):
        path = self.folder / f"{len(self.nodes)}.yaml"
        path.write_text(format_yaml({"/**": ParameterFile(config).values() | flatten(settings)}))
        return self.spawn(executable, path, *arguments)

    def solver(self, **options):
        """Start a solver node, and wait until its rest pose is on TF."""
        running, prefix = self.start(**options), options.get("frame_prefix", "")
        self.until(lambda: self.chain(prefix))
        return running

    def collect(self, kind, topic, qos=200):
        heard = []
        subscription = self.node.create_subscription(kind, topic, heard.append, qos)
        self._collected.append((subscription, heard))
        return heard

    def catch_up(self):
        """Take all that has come. The executor goes by topic, and not by the order of arrival."""
        for subscription, heard in self._collected:
            while taken := subscription.handle.take_message(subscription.msg_type, False):
                heard.append(taken[0])

    def unspun_subscription(self, kind, topic, qos):
        """Return a subscription whose messages wait in its queue until they are taken."""
        self._others.append(rclpy.create_node(f"bench_{next(_NUMBERS)}"))
        return self._others[-1].create_subscription(kind, topic, lambda _: None, qos)

    def every(self, seconds, act):
        """Act whenever the bench spins, until the timer that is returned is cancelled."""
        return self.node.create_timer(seconds, act)

    def publisher(self, kind, topic, qos=10):
        if topic not in self._publishers:
            publisher = self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
            self.until(publisher.get_subscription_count)
            for listener in self.until(lambda: self._listeners(publisher.topic_name)):
                self.meet(listener)
        return self._publishers[topic]

    def _listeners(self, topic):
        """Return the other nodes that subscribe to a topic, once all their names are known."""
        found = self.node.get_subscriptions_info_by_topic(topic)
        names = {f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in found}
        others = names - {self.node.get_fully_qualified_name()}
        return not any("_UNKNOWN_" in name for name in names) and others

    def meet(self, node):
        """Wait until a node runs, and has discovered all the bench's topics and clients.

        Until then it misses messages, and drops its answers (ros2/rmw_fastrtps#392). DDS announces
        endpoints in order, so an answer to a new client shows that the older ones are known.
        """
        client = self.node.create_client(GetParameterTypes, f"{node}/get_parameter_types")
        self.until(client.service_is_ready)
        asked = [client.call_async(request := GetParameterTypes.Request())]
        again = self.every(0.5, lambda: asked.append(client.call_async(request)))
        self.until(lambda: any(future.done() for future in asked))
        self.node.destroy_timer(again)
        self.node.destroy_client(client)

    def send(self, topic, message, qos=10):
        self.publisher(type(message), topic, qos).publish(message)
        self._sent.pop(topic, None)
        self._sent[topic] = message

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        self.meet(service.rpartition("/")[0])
        self.until((future := client.call_async(kind.Request(**fields))).done)
        return future.result()

    def set(self, values, node="solver_node"):
        parameters = [
            Parameter(name, value=value).to_parameter_msg() for name, value in values.items()
        ]
        return self.call(
            SetParametersAtomically, f"/{node}/set_parameters_atomically", parameters=parameters
        ).result

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(left)

    def until(self, condition):
        end, again = time.monotonic() + PATIENCE, time.monotonic() + RESENDING
        while not (result := condition()):
            if time.monotonic() > again:  # a best-effort subscriber may lose a message
                again += RESENDING
                for topic, message in self._sent.items():
                    self._publishers[topic].publish(message)
            assert time.monotonic() < end, "timed out\n" + "\n".join(
                node.log for node in self.nodes
            )
            self._executor.spin_once(0.02)
        return result

    def chain(self, prefix=""):
        """Return the newest TF message of the chain with this prefix."""
        mine = (
            m for m in reversed(self.tf) if m.transforms[0].header.frame_id == f"{prefix}link_0"
        )
        return next(mine, None)

    def shows(self, state, prefix="", tolerance=1e-7):
        message = self.chain(prefix)
        poses = poses_in(message) if message else np.zeros(0)
        return poses.shape == state.poses.shape and np.allclose(poses, state.poses, 0, tolerance)

    def expect(self, state, prefix="", tolerance=1e-7):
        self.until(lambda: self.shows(state, prefix, tolerance))

    def health(self, condition):
        """Wait for a new status, as a dictionary, that meets the condition.

        What the node has published before that status is then in the lists of `collect`.
        """
        self.catch_up()
        self.diagnostics.clear()

        def first():
            while self.diagnostics:
                for status in self.diagnostics.pop(0).status:
                    values = {item.key: item.value for item in status.values}
                    values |= {"level": status.level, "message": status.message}
                    is_ours = status.name.endswith((": solver", ": controller"))
                    if is_ours and condition(values):
                        return values

        found = self.until(first)
        self.catch_up()
        return found
