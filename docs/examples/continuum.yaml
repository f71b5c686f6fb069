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
        a_1: {last_link: 10, stiffness: 2000.0, preload: 1.0}
        a_2: {last_link: 10, stiffness: 2000.0, preload: 1.0}
        a_3: {last_link: 10, stiffness: 2000.0, preload: 1.0}
        b_1: {last_link: 20, stiffness: 2000.0, preload: 1.0}
        b_2: {last_link: 20, stiffness: 2000.0, preload: 1.0}
        b_3: {last_link: 20, stiffness: 2000.0, preload: 1.0}
        c_1: {last_link: 30, stiffness: 2000.0, preload: 1.0}
        c_2: {last_link: 30, stiffness: 2000.0, preload: 1.0}
        c_3: {last_link: 30, stiffness: 2000.0, preload: 1.0}
      links:
        a1:
          joint: {stiffness: 0.2045}
          parent:
            type: pin
            origin: [0.0, -3.0]
            holes: {a_1: [-0.367, -0.25, -4.485], a_2: [-3.701, -0.25, 2.560], a_3: [4.068, -0.25, 1.925],
                    b_1: [-2.472, -0.25, -3.760], b_2: [-2.020, -0.25, 4.021], b_3: [4.492, -0.25, -0.261],
                    c_1: [-3.972, -0.25, -2.115], c_2: [0.155, -0.25, 4.497], c_3: [3.817, -0.25, -2.383]}
          child:
            type: pin
            origin: [0.0, 3.0]
            twist: 1.5707963
            holes: {a_1: [-0.367, 0.25, -4.485], a_2: [-3.701, 0.25, 2.560], a_3: [4.068, 0.25, 1.925],
                    b_1: [-2.472, 0.25, -3.760], b_2: [-2.020, 0.25, 4.021], b_3: [4.492, 0.25, -0.261],
                    c_1: [-3.972, 0.25, -2.115], c_2: [0.155, 0.25, 4.497], c_3: [3.817, 0.25, -2.383]}
        a2:
          joint: {stiffness: 0.2045}
          parent:
            type: pin
            origin: [0.0, -3.0]
            twist: 1.5707963
            holes: {a_1: [-0.367, -0.25, -4.485], a_2: [-3.701, -0.25, 2.560], a_3: [4.068, -0.25, 1.925],
                    b_1: [-2.472, -0.25, -3.760], b_2: [-2.020, -0.25, 4.021], b_3: [4.492, -0.25, -0.261],
                    c_1: [-3.972, -0.25, -2.115], c_2: [0.155, -0.25, 4.497], c_3: [3.817, -0.25, -2.383]}
          child:
            type: pin
            origin: [0.0, 3.0]
            holes: {a_1: [-0.367, 0.25, -4.485], a_2: [-3.701, 0.25, 2.560], a_3: [4.068, 0.25, 1.925],
                    b_1: [-2.472, 0.25, -3.760], b_2: [-2.020, 0.25, 4.021], b_3: [4.492, 0.25, -0.261],
                    c_1: [-3.972, 0.25, -2.115], c_2: [0.155, 0.25, 4.497], c_3: [3.817, 0.25, -2.383]}
        b1:
          joint: {stiffness: 0.1963}
          parent:
            type: pin
            origin: [0.0, -3.125]
            holes: {b_1: [-2.472, -0.25, -3.760], b_2: [-2.020, -0.25, 4.021], b_3: [4.492, -0.25, -0.261],
                    c_1: [-3.972, -0.25, -2.115], c_2: [0.155, -0.25, 4.497], c_3: [3.817, -0.25, -2.383]}
          child:
            type: pin
            origin: [0.0, 3.125]
            twist: 1.5707963
            holes: {b_1: [-2.472, 0.25, -3.760], b_2: [-2.020, 0.25, 4.021], b_3: [4.492, 0.25, -0.261],
                    c_1: [-3.972, 0.25, -2.115], c_2: [0.155, 0.25, 4.497], c_3: [3.817, 0.25, -2.383]}
        b2:
          joint: {stiffness: 0.1963}
          parent:
            type: pin
            origin: [0.0, -3.125]
            twist: 1.5707963
            holes: {b_1: [-2.472, -0.25, -3.760], b_2: [-2.020, -0.25, 4.021], b_3: [4.492, -0.25, -0.261],
                    c_1: [-3.972, -0.25, -2.115], c_2: [0.155, -0.25, 4.497], c_3: [3.817, -0.25, -2.383]}
          child:
            type: pin
            origin: [0.0, 3.125]
            holes: {b_1: [-2.472, 0.25, -3.760], b_2: [-2.020, 0.25, 4.021], b_3: [4.492, 0.25, -0.261],
                    c_1: [-3.972, 0.25, -2.115], c_2: [0.155, 0.25, 4.497], c_3: [3.817, 0.25, -2.383]}
        c1:
          joint: {stiffness: 0.1917}
          parent:
            type: pin
            origin: [0.0, -3.2]
            holes: {c_1: [-3.972, -0.25, -2.115], c_2: [0.155, -0.25, 4.497], c_3: [3.817, -0.25, -2.383]}
          child:
            type: pin
            origin: [0.0, 3.2]
            twist: 1.5707963
            holes: {c_1: [-3.972, 0.25, -2.115], c_2: [0.155, 0.25, 4.497], c_3: [3.817, 0.25, -2.383]}
        c2:
          joint: {stiffness: 0.1917}
          parent:
            type: pin
            origin: [0.0, -3.2]
            twist: 1.5707963
            holes: {c_1: [-3.972, -0.25, -2.115], c_2: [0.155, -0.25, 4.497], c_3: [3.817, -0.25, -2.383]}
          child:
            type: pin
            origin: [0.0, 3.2]
            holes: {c_1: [-3.972, 0.25, -2.115], c_2: [0.155, 0.25, 4.497], c_3: [3.817, 0.25, -2.383]}
