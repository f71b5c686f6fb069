# A continuum robot of three sections with nine tendons, whose backbone is taken as 30 elastic pins.
#
# The sections (60, 62.5 and 64 mm), the tendons' places and the backbone (EI = 2.454 mN m^2) are
# those of the Continuum Robotics Lab's robot (ContinuumRoboticsLab/opencr-mujoco). A joint's
# stiffness is EI / (2 * pitch), since every second one bends each way. Each link has a disc of
# holes in its middle. Assumed: the discs, and the tendons' stiffness and preload.
/**:
  ros__parameters:
    mechanism:
      length_unit: mm
      chain: [a2,
              a1, a2, a1, a2, a1, a2, a1, a2, a1, a2,
              b1, b2, b1, b2, b1, b2, b1, b2, b1, b2,
              c1, c2, c1, c2, c1, c2, c1, c2, c1, c2]
      tendon_names: [a_1, a_2, a_3, b_1, b_2, b_3, c_1, c_2, c_3]
      tendons:
        a_1: {hole: [-0.367, -4.485], last_link: 10, stiffness: 2000.0, preload: 1.0}
        a_2: {hole: [-3.701, 2.560], last_link: 10, stiffness: 2000.0, preload: 1.0}
        a_3: {hole: [4.068, 1.925], last_link: 10, stiffness: 2000.0, preload: 1.0}
        b_1: {hole: [-2.472, -3.760], last_link: 20, stiffness: 2000.0, preload: 1.0}
        b_2: {hole: [-2.020, 4.021], last_link: 20, stiffness: 2000.0, preload: 1.0}
        b_3: {hole: [4.492, -0.261], last_link: 20, stiffness: 2000.0, preload: 1.0}
        c_1: {hole: [-3.972, -2.115], last_link: 30, stiffness: 2000.0, preload: 1.0}
        c_2: {hole: [0.155, 4.497], last_link: 30, stiffness: 2000.0, preload: 1.0}
        c_3: {hole: [3.817, -2.383], last_link: 30, stiffness: 2000.0, preload: 1.0}
      links:
        a1:
          joint: {stiffness: 0.2045}
          parent: {type: pin, origin: [0.0, -3.0]}
          child: {type: pin, origin: [0.0, 3.0], twist: 1.5707963}
        a2:
          joint: {stiffness: 0.2045}
          parent: {type: pin, origin: [0.0, -3.0], twist: 1.5707963}
          child: {type: pin, origin: [0.0, 3.0]}
        b1:
          joint: {stiffness: 0.1963}
          parent: {type: pin, origin: [0.0, -3.125]}
          child: {type: pin, origin: [0.0, 3.125], twist: 1.5707963}
        b2:
          joint: {stiffness: 0.1963}
          parent: {type: pin, origin: [0.0, -3.125], twist: 1.5707963}
          child: {type: pin, origin: [0.0, 3.125]}
        c1:
          joint: {stiffness: 0.1917}
          parent: {type: pin, origin: [0.0, -3.2]}
          child: {type: pin, origin: [0.0, 3.2], twist: 1.5707963}
        c2:
          joint: {stiffness: 0.1917}
          parent: {type: pin, origin: [0.0, -3.2], twist: 1.5707963}
          child: {type: pin, origin: [0.0, 3.2]}
