# A right hand with the 16 joints and 11 motors of the Faive P0. Positive motor angles and positive
# joint angles close it: each digit curls towards its own -x. A digit's last link ends at its origin.
#
# The bases, lengths, radii and ranges are those of srl-ethz/faive_gym_oss (commit e46ae11,
# Apache-2.0, Copyright 2023 Soft Robotics Lab, ETH Zurich; Toshimitsu et al., arXiv 2308.02453), with
# the thumb's pins turned by under 1.5 degrees to lie square to it.
#
# THE TENDONS ARE ASSUMED, since the P0's are not published: their routing, stiffness and preload, and
# the spools. So are the links' outlines and masses. Each motor winds a flexor and an extensor. A tie
# bends each last joint by 0.71 times the one before, as in the source. The motor angles that this
# file gives are not those of a real P0.
/**:
  ros__parameters:
    actuation: motor
    mechanism:
      length_unit: mm
      digit_names: [index, middle, ring, pinky, thumb]
      # Every digit has the next five keys, unless it gives its own.
      chain: [metacarpal, proximal, medial, distal]
      tendon_names: [mcp_flexor, mcp_extensor, pip_flexor, pip_extensor]
      tendons:
        mcp_flexor: {last_link: 1, stiffness: 4000.0, preload: 5.0}
        mcp_extensor: {last_link: 1, stiffness: 4000.0, preload: 5.0}
        pip_flexor: {last_link: 2, stiffness: 4000.0, preload: 5.0}
        pip_extensor: {last_link: 2, stiffness: 4000.0, preload: 5.0}
      tie_names: [coupler]
      ties:
        coupler: {first_link: 1, stiffness: 20000.0, preload: 1.0}
      digits:
        index:
          base: {xyz: [-29.32, 115.44, 17.93], rpy: [2.2181, -1.4202, -2.1078]}
        middle:
          base: {xyz: [-5.5, 117.62, 19.69], rpy: [1.5708, -1.4486, -1.5708]}
          chain: [metacarpal, long_proximal, long_medial, distal]
        ring:
          base: {xyz: [18.09, 112.48, 18.22], rpy: [0.9235, -1.4202, -1.0338]}
        pinky:
          base: {xyz: [41.17, 101.87, 13.2], rpy: [0.4465, -1.331, -0.6883]}
          chain: [metacarpal, short_proximal, short_medial, distal]
        thumb:
          base: {xyz: [-78.908, 47.288, -17.923], rpy: [-2.8686, -0.1351, -1.422]}
          chain: [thumb_mount, thumb_base, thumb_proximal, thumb_medial, thumb_distal]
          tendon_names: [rot_flexor, rot_extensor, abd_flexor, abd_extensor, pip_flexor, pip_extensor]
          tendons:
            rot_flexor: {last_link: 1, stiffness: 4000.0, preload: 5.0}
            rot_extensor: {last_link: 1, stiffness: 4000.0, preload: 5.0}
            abd_flexor: {last_link: 2, stiffness: 4000.0, preload: 5.0}
            abd_extensor: {last_link: 2, stiffness: 4000.0, preload: 5.0}
            pip_flexor: {last_link: 3}
            pip_extensor: {last_link: 3}
          ties:
            coupler: {first_link: 2}
      motor_names: [index_mcp, index_pip, middle_mcp, middle_pip, ring_mcp, ring_pip, pinky_mcp, pinky_pip,
                    thumb_rot, thumb_abd, thumb_pip]
      motors:
        index_mcp:
          spools: {index/mcp_flexor: 4.4, index/mcp_extensor: -5.0}
        index_pip:
          spools: {index/pip_flexor: 4.4, index/pip_extensor: -5.0}
        middle_mcp:
          spools: {middle/mcp_flexor: 4.4, middle/mcp_extensor: -5.0}
        middle_pip:
          spools: {middle/pip_flexor: 4.4, middle/pip_extensor: -5.0}
        ring_mcp:
          spools: {ring/mcp_flexor: 4.4, ring/mcp_extensor: -5.0}
        ring_pip:
          spools: {ring/pip_flexor: 4.4, ring/pip_extensor: -5.0}
        pinky_mcp:
          spools: {pinky/mcp_flexor: 4.4, pinky/mcp_extensor: -5.0}
        pinky_pip:
          spools: {pinky/pip_flexor: 4.4, pinky/pip_extensor: -5.0}
        thumb_rot:
          spools: {thumb/rot_flexor: 5.0, thumb/rot_extensor: -5.0}
        thumb_abd:
          spools: {thumb/abd_flexor: 5.0, thumb/abd_extensor: -5.0}
        thumb_pip:
          spools: {thumb/pip_flexor: 4.3, thumb/pip_extensor: -5.0}
      links:
        metacarpal:  # fixed in the palm; its origin is the centre of the knuckle's circle
          width: 17.0
          parent:
            type: flat
            origin: [0.0, -85.0]
            range: [-9.0, 9.0]
            holes: {mcp_flexor: [-6.3, -85.0, 4.0], mcp_extensor: [6.3, -85.0, 4.0],
                    pip_flexor: [0.0, -85.0, -4.0], pip_extensor: [0.0, -85.0, -2.0]}
          child:
            type: arc
            radius: 9.0
            origin: [0.0, 9.0]
            range: [-7.47, 0.0]
            holes: {mcp_flexor: [-9.0, 0.0, 4.0], mcp_extensor: [9.0, 0.0, 4.0],
                    pip_flexor: [0.0, -3.3, -4.0], pip_extensor: [0.0, -3.3, -2.0]}
            pulleys: {mcp_extensor: [0.0, 0.0, 9.0], pip_flexor: [0.0, 0.0, -3.0], pip_extensor: [0.0, 0.0, 3.0]}
        proximal:
          width: 17.0
          mass: 0.0072
          center_of_mass: [0.0, 23.0]
          parent:
            type: arc
            radius: 9.0
            origin: [0.0, 0.0]
            range: [-7.47, 0.0]
            holes: {mcp_flexor: [-9.0, 9.0, 4.0], mcp_extensor: [9.0, 9.0, 4.0],
                    pip_flexor: [0.0, 12.3, -4.0], pip_extensor: [0.0, 12.3, -2.0]}
            pulleys: {mcp_extensor: [0.0, 9.0, 9.0], pip_flexor: [0.0, 9.0, -3.0], pip_extensor: [0.0, 9.0, 3.0]}
          child:
            type: arc
            radius: 6.0
            origin: [0.0, 46.0]
            range: [-5.76, 0.0]
            holes: {mcp_flexor: [-4.0, 20.0, 4.0], mcp_extensor: [4.0, 20.0, 4.0],
                    pip_flexor: [-6.0, 40.0, -4.0], pip_extensor: [6.0, 40.0, -4.0],
                    coupler: [2.5, 40.0, 0.0]}
            pulleys: {pip_extensor: [0.0, 40.0, 6.0], coupler: [0.0, 40.0, 2.5]}
        medial:
          width: 17.0
          mass: 0.0038
          center_of_mass: [0.0, 17.0]
          parent:
            type: arc
            radius: 6.0
            origin: [0.0, 0.0]
            range: [-5.76, 0.0]
            holes: {pip_flexor: [-6.0, 6.0, -4.0], pip_extensor: [6.0, 6.0, -4.0],
                    coupler: [2.5, 6.0, 0.0]}
            pulleys: {pip_extensor: [0.0, 6.0, 6.0], coupler: [0.0, 6.0, 2.5]}
          child:
            type: arc
            radius: 4.5
            origin: [0.0, 34.0]
            range: [-3.06, 0.0]
            holes: {pip_flexor: [-3.0, 16.0, -4.0], pip_extensor: [3.0, 16.0, -4.0],
                    coupler: [2.0, 26.5, 0.0]}
            pulleys: {coupler: [0.0, 29.5, -3.5]}
        distal:  # its origin is the fingertip
          width: 17.0
          mass: 0.003
          center_of_mass: [0.0, -13.5]
          joint: {stiffness: 0.005, rest_angle: -0.7}  # keeps the coupler taut
          parent:
            type: arc
            radius: 4.5
            origin: [0.0, -27.0]
            range: [-3.06, 0.0]
            holes: {coupler: [2.0, -19.5, 0.0]}
            pulleys: {coupler: [0.0, -22.5, -3.5]}
          child: {type: arc, radius: 5.5, origin: [0.0, 0.0], range: [-8.5, 8.5], holes: {coupler: [2.0, -12.0]}}
        long_proximal:
          width: 17.0
          mass: 0.0079
          center_of_mass: [0.0, 25.0]
          parent:
            type: arc
            radius: 9.0
            origin: [0.0, 0.0]
            range: [-7.47, 0.0]
            holes: {mcp_flexor: [-9.0, 9.0, 4.0], mcp_extensor: [9.0, 9.0, 4.0],
                    pip_flexor: [0.0, 12.3, -4.0], pip_extensor: [0.0, 12.3, -2.0]}
            pulleys: {mcp_extensor: [0.0, 9.0, 9.0], pip_flexor: [0.0, 9.0, -3.0], pip_extensor: [0.0, 9.0, 3.0]}
          child:
            type: arc
            radius: 6.0
            origin: [0.0, 50.0]
            range: [-5.76, 0.0]
            holes: {mcp_flexor: [-4.0, 20.0, 4.0], mcp_extensor: [4.0, 20.0, 4.0],
                    pip_flexor: [-6.0, 44.0, -4.0], pip_extensor: [6.0, 44.0, -4.0],
                    coupler: [2.5, 44.0, 0.0]}
            pulleys: {pip_extensor: [0.0, 44.0, 6.0], coupler: [0.0, 44.0, 2.5]}
        long_medial:
          width: 17.0
          mass: 0.0041
          center_of_mass: [0.0, 18.0]
          parent:
            type: arc
            radius: 6.0
            origin: [0.0, 0.0]
            range: [-5.76, 0.0]
            holes: {pip_flexor: [-6.0, 6.0, -4.0], pip_extensor: [6.0, 6.0, -4.0],
                    coupler: [2.5, 6.0, 0.0]}
            pulleys: {pip_extensor: [0.0, 6.0, 6.0], coupler: [0.0, 6.0, 2.5]}
          child:
            type: arc
            radius: 4.5
            origin: [0.0, 36.0]
            range: [-3.06, 0.0]
            holes: {pip_flexor: [-3.0, 16.0, -4.0], pip_extensor: [3.0, 16.0, -4.0],
                    coupler: [2.0, 28.5, 0.0]}
            pulleys: {coupler: [0.0, 31.5, -3.5]}
        short_proximal:
          width: 17.0
          mass: 0.0066
          center_of_mass: [0.0, 21.0]
          parent:
            type: arc
            radius: 9.0
            origin: [0.0, 0.0]
            range: [-7.47, 0.0]
            holes: {mcp_flexor: [-9.0, 9.0, 4.0], mcp_extensor: [9.0, 9.0, 4.0],
                    pip_flexor: [0.0, 12.3, -4.0], pip_extensor: [0.0, 12.3, -2.0]}
            pulleys: {mcp_extensor: [0.0, 9.0, 9.0], pip_flexor: [0.0, 9.0, -3.0], pip_extensor: [0.0, 9.0, 3.0]}
          child:
            type: arc
            radius: 6.0
            origin: [0.0, 42.0]
            range: [-5.76, 0.0]
            holes: {mcp_flexor: [-4.0, 20.0, 4.0], mcp_extensor: [4.0, 20.0, 4.0],
                    pip_flexor: [-6.0, 36.0, -4.0], pip_extensor: [6.0, 36.0, -4.0],
                    coupler: [2.5, 36.0, 0.0]}
            pulleys: {pip_extensor: [0.0, 36.0, 6.0], coupler: [0.0, 36.0, 2.5]}
        short_medial:
          width: 17.0
          mass: 0.0034
          center_of_mass: [0.0, 15.0]
          parent:
            type: arc
            radius: 6.0
            origin: [0.0, 0.0]
            range: [-5.76, 0.0]
            holes: {pip_flexor: [-6.0, 6.0, -4.0], pip_extensor: [6.0, 6.0, -4.0],
                    coupler: [2.5, 6.0, 0.0]}
            pulleys: {pip_extensor: [0.0, 6.0, 6.0], coupler: [0.0, 6.0, 2.5]}
          child:
            type: arc
            radius: 4.5
            origin: [0.0, 30.0]
            range: [-3.06, 0.0]
            holes: {pip_flexor: [-3.0, 16.0, -4.0], pip_extensor: [3.0, 16.0, -4.0],
                    coupler: [2.0, 22.5, 0.0]}
            pulleys: {coupler: [0.0, 25.5, -3.5]}
        # The thumb's three first links share one frame at rest, at its first rolling circle.
        thumb_mount:
          diameter: 17.0
          parent:
            type: flat
            origin: [-5.1, -72.5]
            twist: 0.6980
            range: [-9.0, 9.0]
            holes: {rot_flexor: [-2.94, -72.5, 4.43], rot_extensor: [-4.87, -72.5, 2.13],
                    abd_flexor: [-7.44, -72.5, -0.94], abd_extensor: [-1.66, -72.5, 5.96],
                    pip_flexor: [-5.84, -72.5, 0.98], pip_extensor: [-3.26, -72.5, 4.04]}
          child:
            type: pin
            origin: [-5.1, -52.5]
            twist: 0.6980
            range: [0.0, 2.27]
            holes: {rot_flexor: [-2.94, -57.8, 4.43], rot_extensor: [-4.87, -57.8, 2.13],
                    abd_flexor: [-7.44, -52.5, -0.94], abd_extensor: [-1.66, -52.5, 5.96],
                    pip_flexor: [-5.84, -52.5, 0.98], pip_extensor: [-3.26, -52.5, 4.04]}
            pulleys: {rot_flexor: [-5.1, -52.5, -5.0], rot_extensor: [-5.1, -52.5, 5.0]}
        thumb_base:
          diameter: 17.0
          mass: 0.002
          center_of_mass: [0.0, -45.0]
          parent:
            type: pin
            origin: [-5.1, -52.5]
            twist: 0.6980
            holes: {rot_flexor: [-2.94, -47.2, 4.43], rot_extensor: [-4.87, -47.2, 2.13],
                    abd_flexor: [-6.16, -52.5, 0.6], abd_extensor: [-0.37, -52.5, 7.49],
                    pip_flexor: [-4.55, -52.5, 2.51], pip_extensor: [-1.98, -52.5, 5.58]}
          child:
            type: pin
            origin: [2.24, -37.51]
            twist: 2.2691
            range: [-1.66, 1.05]
            holes: {abd_flexor: [-0.29, -42.81, -2.68], abd_extensor: [-2.59, -42.81, -0.75],
                    pip_flexor: [-5.65, -37.51, 1.82], pip_extensor: [1.24, -37.51, -3.97],
                    rot_flexor: [-0.57, -44.5, 2.43], rot_extensor: [0.57, -44.5, -2.43]}
            pulleys: {abd_flexor: [2.24, -37.51, -5.0], abd_extensor: [2.24, -37.51, 5.0]}
        thumb_proximal:
          width: 17.0
          mass: 0.006
          center_of_mass: [0.0, -16.0]
          parent:
            type: pin
            origin: [2.24, -37.51]
            twist: 2.2691
            holes: {abd_flexor: [-0.29, -32.21, -2.68], abd_extensor: [-2.59, -32.21, -0.75],
                    pip_flexor: [-4.12, -37.51, 0.53], pip_extensor: [2.77, -37.51, -5.25]}
          child:
            type: arc
            radius: 6.0
            origin: [0.0, 6.0]
            range: [-5.76, 0.0]
            holes: {abd_flexor: [2.43, -20.0, 0.57], abd_extensor: [-2.43, -20.0, -0.57],
                    pip_flexor: [-6.0, 0.0, -4.0], pip_extensor: [6.0, 0.0, -4.0],
                    coupler: [2.5, 0.0, 0.0]}
            pulleys: {pip_extensor: [0.0, 0.0, 6.0], coupler: [0.0, 0.0, 2.5]}
        thumb_medial:
          width: 17.0
          mass: 0.0042
          center_of_mass: [0.0, 18.5]
          parent:
            type: arc
            radius: 6.0
            origin: [0.0, 0.0]
            range: [-5.76, 0.0]
            holes: {pip_flexor: [-6.0, 6.0, -4.0], pip_extensor: [6.0, 6.0, -4.0],
                    coupler: [2.5, 6.0, 0.0]}
            pulleys: {pip_extensor: [0.0, 6.0, 6.0], coupler: [0.0, 6.0, 2.5]}
          child:
            type: arc
            radius: 4.5
            origin: [0.0, 37.0]
            range: [-3.06, 0.0]
            holes: {pip_flexor: [-3.0, 16.0, -4.0], pip_extensor: [3.0, 16.0, -4.0],
                    coupler: [2.0, 29.5, 0.0]}
            pulleys: {coupler: [0.0, 32.5, -3.5]}
        thumb_distal:  # its origin is the fingertip
          width: 17.0
          mass: 0.0033
          center_of_mass: [0.0, -14.5]
          joint: {stiffness: 0.005, rest_angle: -0.7}  # keeps the coupler taut
          parent:
            type: arc
            radius: 4.5
            origin: [0.0, -29.0]
            range: [-3.06, 0.0]
            holes: {coupler: [2.0, -21.5, 0.0]}
            pulleys: {coupler: [0.0, -24.5, -3.5]}
          child: {type: arc, radius: 5.5, origin: [0.0, 0.0], range: [-8.5, 8.5], holes: {coupler: [2.0, -12.0]}}
