# A finger of the usual robot kind: two pins, each with a pair of tendons on pulleys and a motor
# under position control. It curls towards +x. All dimensions are assumed.
/**:
  ros__parameters:
    actuation: motor
    max_tension: 80.0
    mechanism:
      length_unit: mm
      chain: [palm, proximal, distal]
      tendon_names: [knuckle_flexor, knuckle_extensor, tip_flexor, tip_extensor]
      tendons:
        knuckle_flexor: {last_link: 1, stiffness: 10000.0, preload: 5.0}
        knuckle_extensor: {last_link: 1, stiffness: 10000.0, preload: 5.0}
        tip_flexor: {stiffness: 10000.0, preload: 5.0}
        tip_extensor: {stiffness: 10000.0, preload: 5.0}
      motor_names: [knuckle, tip]
      motors:
        knuckle: {spools: {knuckle_flexor: 5.0, knuckle_extensor: -5.0}}
        tip: {spools: {tip_flexor: 5.0, tip_extensor: -5.0}}
      links:
        palm:
          parent:
            type: flat
            origin: [0.0, -20.0]
            range: [-8.0, 8.0]
            holes: {knuckle_flexor: 0.0, knuckle_extensor: 0.0, tip_flexor: 0.0, tip_extensor: 0.0}
          child:
            type: pin
            origin: [0.0, 0.0]
            range: [-1.5, 0.3]
            holes:
              knuckle_flexor: [0.0, -6.5]
              knuckle_extensor: [0.0, -6.5]
              tip_flexor: [0.0, -3.3]
              tip_extensor: [0.0, -3.3]
            pulleys:
              knuckle_flexor: [0.0, 0.0, 6.0]
              knuckle_extensor: [0.0, 0.0, -6.0]
              tip_flexor: [0.0, 0.0, 3.0]
              tip_extensor: [0.0, 0.0, -3.0]
        proximal:
          parent:
            type: pin
            origin: [0.0, -20.0]
            holes:
              knuckle_flexor: [0.0, -13.5]
              knuckle_extensor: [0.0, -13.5]
              tip_flexor: [0.0, -16.7]
              tip_extensor: [0.0, -16.7]
          child:
            type: pin
            origin: [0.0, 20.0]
            range: [-1.6, 0.1]
            holes:
              knuckle_flexor: [0.0, -10.0]
              knuckle_extensor: [0.0, -10.0]
              tip_flexor: [0.0, 14.5]
              tip_extensor: [0.0, 14.5]
            pulleys: {tip_flexor: [0.0, 20.0, 5.0], tip_extensor: [0.0, 20.0, -5.0]}
        distal:
          parent:
            type: pin
            origin: [0.0, -35.0]
            holes: {tip_flexor: [0.0, -29.5], tip_extensor: [0.0, -29.5]}
          child:
            type: arc
            radius: 6.0
            origin: [0.0, 0.0]
            range: [-8.0, 8.0]
            holes: {tip_flexor: [0.0, -20.0], tip_extensor: [0.0, -20.0]}
