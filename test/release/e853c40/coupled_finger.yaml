# A finger that curls towards +x, with two motors. A band on its back opens it, and a crossed wire
# bends the last joint along with the middle one. The knuckle rolls; the other joints are pins.
#
# All dimensions are assumed, at about the size of a human finger.
/**:
  ros__parameters:
    mechanism:
      length_unit: mm
      chain: [palm, proximal, middle, distal]
      tendon_names: [short_flexor, long_flexor]
      tendons:
        short_flexor: {last_link: 1, stiffness: 10000.0}
        long_flexor: {last_link: 2, stiffness: 10000.0}
      motor_names: [knuckle, curl]
      motors:  # each spool's radius
        knuckle:
          spools: {short_flexor: 5.0, long_flexor: 2.0}
        curl:
          spools: {long_flexor: 5.0}
      tie_names: [band, coupler]
      ties:
        band: {first_link: 0, last_link: 3, stiffness: 150.0, preload: 1.0}
        coupler: {first_link: 1, last_link: 3, stiffness: 20000.0, preload: 1.0}
      links:
        palm:
          width: 16.0
          parent:
            type: flat
            origin: [0.0, -8.0]
            range: [-8.0, 8.0]
            holes: {short_flexor: 7.0, long_flexor: 3.0}
          child:
            type: arc
            radius: 8.0
            origin: [0.0, 16.0]
            range: [0.0, 6.0]
            holes: {short_flexor: 9.0, long_flexor: [3.0, 0.0], band: [-6.0, 0.0]}
            # x, y and the radius, which is positive where the tendon passes on the right
            pulleys: {long_flexor: [0.0, 8.0, 4.0], band: [0.0, 8.0, -6.0]}
        proximal:
          width: 15.0
          joint: {stiffness: 0.03}  # N m/rad, of the ligaments at `parent`
          parent:
            type: arc
            radius: 8.0
            origin: [0.0, -22.0]
            range: [0.0, 6.0]
            holes: {short_flexor: 9.0, long_flexor: [3.0, -6.0], band: [-6.0, -6.0]}
            pulleys: {long_flexor: [0.0, -14.0, 4.0], band: [0.0, -14.0, -6.0]}
          child:
            type: pin
            origin: [0.0, 20.0]
            range: [-1.7, 0.0]  # rad
            holes:
              short_flexor: [6.0, 8.0]
              long_flexor: [5.0, 12.0]
              band: [-5.0, 12.0]
              coupler: [-2.8, 12.0]
            pulleys: {band: [0.0, 20.0, -5.0], coupler: [0.0, 20.0, -2.8]}
        middle:
          width: 14.0
          joint: {stiffness: 0.03}
          parent:
            type: pin
            origin: [0.0, -13.0]
            holes: {long_flexor: [5.0, -5.0], band: [-5.0, -5.0], coupler: [-2.0, -5.0]}
          child:
            type: pin
            origin: [0.0, 13.0]
            range: [-1.4, 0.0]
            holes: {long_flexor: [5.0, 4.0], band: [-4.5, 6.0], coupler: [-2.0, 6.0]}
            pulleys: {band: [0.0, 13.0, -4.5], coupler: [0.0, 13.0, 4.0]}
        distal:
          width: 13.0
          parent:
            type: pin
            origin: [0.0, -11.0]
            holes: {band: [-4.5, -4.0], coupler: [-2.0, -4.0]}
          child:
            type: arc
            radius: 5.5
            origin: [0.0, 11.0]
            range: [-8.0, 8.0]
            holes: {band: [-4.5, 2.0], coupler: [-2.0, 2.0]}
