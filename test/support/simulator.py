"""An exported model in MuJoCo."""

import numpy as np
import pytest

from rolling_joint_ros.cli.main import main
from rolling_joint_ros.model.mechanism import digits_of

mujoco = pytest.importorskip("mujoco", reason="MuJoCo is optional")


class Simulator:
    def __init__(self, source, folder, mechanism):
        assert main(["export", str(source), "--mjcf", "-o", str(folder)]) == 0
        self.model = mujoco.MjModel.from_xml_path(str(folder / "mechanism.xml"))
        self.data, self._mechanism = mujoco.MjData(self.model), mechanism
        self._bodies = [self.model.body(name).id for name in mechanism.link_names]
        self.tips = [digit.tip for digit in digits_of(mechanism)]

    def settle(self, commands, force=(0, 0, 0), seconds=30):
        """Step from rest to these commands, with a force on each tip. Return the links' places."""
        model, data = self.model, self.data
        mujoco.mj_resetData(model, data)
        names = self._mechanism.motor_names or self._mechanism.tendon_names
        data.ctrl[[model.actuator(name).id for name in names]] = commands
        tips, before = [self._bodies[tip] for tip in self.tips], np.inf
        for step in range(round(seconds / model.opt.timestep / 5)):
            mujoco.mj_kinematics(model, data)
            # MuJoCo applies a force at the centre of mass.
            data.xfrc_applied[tips, :3] = force
            data.xfrc_applied[tips, 3:] = np.cross(data.xpos[tips] - data.xipos[tips], force)
            mujoco.mj_step(model, data, 5)
            if step % 40 == 39:
                if np.abs(data.xpos - before).max() < 2e-7:
                    break
                before = data.xpos.copy()
        assert not data.warning.number.any()
        return data.xpos[self._bodies].copy()
