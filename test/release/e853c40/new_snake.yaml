# A three-section elastic snake of 60 rolling joints, yaw and pitch in turn, with nine tendons.
#
# The sections (60, 62.5 and 64 mm), the tendons' places and the backbone (EI = 2.454 mN m^2) are
# those of the Continuum Robotics Lab's robot (ContinuumRoboticsLab/opencr-mujoco), which has no
# rolling joints. A joint's stiffness is EI / (2 * pitch), since every second one bends each way.
# Assumed: the diameter, the surfaces and their range, and the tendons' stiffness and preload.
/**:
  ros__parameters:
    mechanism:
      length_unit: mm
      chain: [a2,
              a1, a2, a1, a2, a1, a2, a1, a2, a1, a2, a1, a2, a1, a2, a1, a2, a1, a2, a1, a2,
              b1, b2, b1, b2, b1, b2, b1, b2, b1, b2, b1, b2, b1, b2, b1, b2, b1, b2, b1, b2,
              c1, c2, c1, c2, c1, c2, c1, c2, c1, c2, c1, c2, c1, c2, c1, c2, c1, c2, c1, c2]
      tendon_names: [a_1, a_2, a_3, b_1, b_2, b_3, c_1, c_2, c_3]
      tendons:
        a_1: {hole: [-0.367, -4.485], last_link: 20, stiffness: 2000.0, preload: 1.0}
        a_2: {hole: [-3.701, 2.560], last_link: 20, stiffness: 2000.0, preload: 1.0}
        a_3: {hole: [4.068, 1.925], last_link: 20, stiffness: 2000.0, preload: 1.0}
        b_1: {hole: [-2.472, -3.760], last_link: 40, stiffness: 2000.0, preload: 1.0}
        b_2: {hole: [-2.020, 4.021], last_link: 40, stiffness: 2000.0, preload: 1.0}
        b_3: {hole: [4.492, -0.261], last_link: 40, stiffness: 2000.0, preload: 1.0}
        c_1: {hole: [-3.972, -2.115], last_link: 60, stiffness: 2000.0, preload: 1.0}
        c_2: {hole: [0.155, 4.497], last_link: 60, stiffness: 2000.0, preload: 1.0}
        c_3: {hole: [3.817, -2.383], last_link: 60, stiffness: 2000.0, preload: 1.0}
      links:
        a1:
          diameter: 10.5
          joint: {stiffness: 0.4090}
          parent: {type: arc, radius: 9.0, origin: [0.0, -1.5], range: [-2.0, 2.0]}
          child: {type: arc, radius: 9.0, origin: [0.0, 1.5], range: [-2.0, 2.0], twist: 1.5707963}
        a2:
          diameter: 10.5
          joint: {stiffness: 0.4090}
          parent: {type: arc, radius: 9.0, origin: [0.0, -1.5], range: [-2.0, 2.0], twist: 1.5707963}
          child: {type: arc, radius: 9.0, origin: [0.0, 1.5], range: [-2.0, 2.0]}
        b1:
          diameter: 10.5
          joint: {stiffness: 0.3926}
          parent: {type: arc, radius: 9.0, origin: [0.0, -1.5625], range: [-2.0, 2.0]}
          child: {type: arc, radius: 9.0, origin: [0.0, 1.5625], range: [-2.0, 2.0], twist: 1.5707963}
        b2:
          diameter: 10.5
          joint: {stiffness: 0.3926}
          parent: {type: arc, radius: 9.0, origin: [0.0, -1.5625], range: [-2.0, 2.0], twist: 1.5707963}
          child: {type: arc, radius: 9.0, origin: [0.0, 1.5625], range: [-2.0, 2.0]}
        c1:
          diameter: 10.5
          joint: {stiffness: 0.3834}
          parent: {type: arc, radius: 9.0, origin: [0.0, -1.6], range: [-2.0, 2.0]}
          child: {type: arc, radius: 9.0, origin: [0.0, 1.6], range: [-2.0, 2.0], twist: 1.5707963}
        c2:
          diameter: 10.5
          joint: {stiffness: 0.3834}
          parent: {type: arc, radius: 9.0, origin: [0.0, -1.6], range: [-2.0, 2.0], twist: 1.5707963}
          child: {type: arc, radius: 9.0, origin: [0.0, 1.6], range: [-2.0, 2.0]}
