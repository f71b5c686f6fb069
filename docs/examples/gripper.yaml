# A gripper's finger: two elastic rolling joints of circles, and one tendon. The last link's origin
# is the fingertip. The dimensions are made up for docs/design.md.
/**:
  ros__parameters:
    mechanism:
      length_unit: mm
      chain: [palm, proximal, distal]
      tendon_names: [flexor]
      links:
        palm:
          parent: {type: flat, origin: [0.0, -15.0], range: [-10.0, 10.0], holes: {flexor: 8.0}}
          child: {type: arc, radius: 14.0, origin: [0.0, 0.0], range: [-9.0, 9.0], holes: {flexor: 9.0}}
        proximal:
          joint: {stiffness: 0.08}
          parent: {type: arc, radius: 14.0, origin: [0.0, -22.0], range: [-9.0, 9.0], holes: {flexor: 9.0}}
          child: {type: arc, radius: 14.0, origin: [0.0, 22.0], range: [-9.0, 9.0], holes: {flexor: 9.0}}
        distal:
          joint: {stiffness: 0.025}
          parent: {type: arc, radius: 14.0, origin: [0.0, -36.0], angle: 0.5, range: [-9.0, 9.0], holes: {flexor: 9.0}}
          child: {type: arc, radius: 6.0, origin: [0.0, 0.0], range: [-7.0, 7.0], holes: {flexor: 6.0}}
