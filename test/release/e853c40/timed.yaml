/**:
  ros__parameters:
    mechanism:
      chain: ["even", "odd", "even", "odd"]
      length_unit: "mm"
      links:
        even:
          child:
            holes:
              left: -8
              right: 8
            origin: [0, 10]
            radius: 15
            range: [-12, 12]
            twist: 0.0
            type: "arc"
          parent:
            holes:
              left: -8
              right: 8
            origin: [0, -10]
            radius: 15
            range: [-12, 12]
            twist: 0.0
            type: "arc"
        odd:
          child:
            holes:
              left: -8
              right: 8
            origin: [0, 10]
            radius: 15
            range: [-12, 12]
            twist: 0.0
            type: "arc"
          parent:
            holes:
              left: -8
              right: 8
            origin: [0, -10]
            radius: 15
            range: [-12, 12]
            twist: 0.0
            type: "arc"
      tendon_names: ["left", "right"]
      tendons:
        left:
          friction: 0.12015560879145566
          stiffness: 4657.964302172326
          length_offset: 1.555394984302994
        right:
          friction: 0.12015560879145566
          stiffness: 4964.757643700311
          length_offset: -0.7884464991131126
