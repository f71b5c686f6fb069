# A gripper: three elastic fingers, which one motor closes through a differential. When one finger is
# held, the other two go on. A positive angle closes it, and a negative one lets its springs open it.
#
# All dimensions are assumed. Each finger curls towards its own -x, and its last link ends at its origin.
/**:
  ros__parameters:
    actuation: motor
    mechanism:
      length_unit: mm
      digit_names: [a, b, c]
      digits:  # 120 degrees apart, round the palm's y axis
        a:
          base: {xyz: [42.0, 0.0, 0.0]}
        b:
          base: {xyz: [-21.0, 0.0, -36.373067], rpy: [0.0, 2.0943951, 0.0]}
        c:
          base: {xyz: [-21.0, 0.0, 36.373067], rpy: [0.0, -2.0943951, 0.0]}
      chain: [root, phalanx, phalanx, fingertip]
      tendon_names: [flexor]
      tendons:
        flexor: {stiffness: 10000.0, preload: 2.0}
      motor_names: [close]
      motors:
        close:
          differential: true
          spools: {a/flexor: 5.0, b/flexor: 5.0, c/flexor: 5.0}
      links:
        root:
          width: 16.0
          parent: {type: flat, origin: [0.0, 0.0], range: [-7.0, 7.0], holes: {flexor: -5.0}}
          child: {type: arc, radius: 7.0, origin: [0.0, 22.0], range: [-4.5, 0.7], extent: [-11.0, 11.0], holes: {flexor: [-7.0, 15.0]}}
        phalanx:
          width: 16.0
          joint: {stiffness: 0.08, rest_angle: -0.175}
          parent: {type: arc, radius: 7.0, origin: [0.0, 0.0], range: [-4.5, 0.7], extent: [-11.0, 11.0], holes: {flexor: [-7.0, 7.0]}}
          child: {type: arc, radius: 7.0, origin: [0.0, 32.0], range: [-4.5, 0.7], extent: [-11.0, 11.0], holes: {flexor: [-7.0, 25.0]}}
        fingertip:
          width: 16.0
          joint: {stiffness: 0.08, rest_angle: -0.175}
          parent: {type: arc, radius: 7.0, origin: [0.0, -28.0], range: [-4.5, 0.7], extent: [-11.0, 11.0], holes: {flexor: [-7.0, -21.0]}}
          child: {type: arc, radius: 7.0, origin: [0.0, 0.0], range: [-11.0, 11.0], holes: {flexor: [-4.0, -10.0]}}
