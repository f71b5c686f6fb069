# A robot finger with three rolling joints, a flexor for each, and one extensor. It curls towards +x.
#
# The radii, the joints' ranges (0 to 1.66, 1.92 and 1.36 rad) and the lengths of the two inner links
# follow from the hinge positions of the Faive hand P0 (srl-ethz/faive_gym_oss, faive_structure.xml).
# Assumed: the tendons and their holes, the palm, the fingertip, the widths and the masses.
/**:
  ros__parameters:
    mechanism:
      length_unit: mm
      chain: [palm, proximal, middle, distal]
      tendon_names: [flexor_1, flexor_2, flexor_3, extensor]
      tendons:
        flexor_1: {last_link: 1}
        flexor_2: {last_link: 2}
      gravity: [9.81, 0.0, 0.0]  # palm down
      links:
        palm:
          width: 18.0
          parent:
            type: flat
            origin: [0.0, -6.0]
            range: [-9.0, 9.0]
            holes: {flexor_1: 7.6, flexor_2: 7.6, flexor_3: 7.6, extensor: -5.4}
          child:
            type: arc
            radius: 9.0
            origin: [0.0, 15.0]
            range: [0.0, 7.47]
            holes: {flexor_1: 9.0, flexor_2: 9.0, flexor_3: 9.0, extensor: -5.4}
        proximal:
          width: 16.0
          mass: 0.008
          parent:
            type: arc
            radius: 9.0
            origin: [0.0, -24.5]
            range: [0.0, 7.47]
            holes: {flexor_1: 9.0, flexor_2: 9.0, flexor_3: 9.0, extensor: -5.4}
          child:
            type: arc
            radius: 6.0
            origin: [0.0, 21.5]
            range: [0.0, 5.76]
            holes: {flexor_1: 6.6, flexor_2: 6.6, flexor_3: 6.6, extensor: -3.6}
        middle:
          width: 14.0
          mass: 0.004
          parent:
            type: arc
            radius: 6.0
            origin: [0.0, -17.75]
            range: [0.0, 5.76]
            holes: {flexor_2: 6.6, flexor_3: 6.6, extensor: -3.6}
          child:
            type: arc
            radius: 4.5
            origin: [0.0, 16.25]
            range: [0.0, 3.06]
            holes: {flexor_2: 4.5, flexor_3: 4.5, extensor: -2.7}
        distal:
          width: 12.0
          mass: 0.002
          parent:
            type: arc
            radius: 4.5
            origin: [0.0, -11.5]
            range: [0.0, 3.06]
            holes: {flexor_3: 4.5, extensor: -2.7}
          child:
            type: arc
            radius: 4.5
            origin: [0.0, 11.5]
            range: [-6.75, 6.75]
            holes: {flexor_3: 4.5, extensor: -2.7}
