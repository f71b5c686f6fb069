/**:
  ros__parameters:
    mechanism:
      length_unit: "mm"
      chain: ["base", "wave", "cup", "lens", "tip"]
      tendon_names: ["left", "right"]
      links:
        base:
          parent:
            type: "polynomial"
            curvature: [0.05, 0.0, -8.0e-05]
            origin: [0.0, -10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.09540194862554
              right: 9.972516786708539
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.526812814268231
              right: 10.468935478412472
        wave:
          parent:
            type: "piecewise"
            curvature: [-0.03, 0.05]
            breaks: [0.0]
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -10.502104826835396
              right: 10.46818808932729
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -9.643884885101675
              right: 9.452995914910758
        cup:
          parent:
            type: "arc"
            radius: -50.0
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -10.214769877350799
              right: 10.266094803526522
          child:
            type: "piecewise"
            curvature: [-0.04, 0.0]
            breaks: [0.0]
            origin: [0.0, 10.0]
            angle: -0.2
            range: [-15.0, 15.0]
            holes:
              left: -9.931587203528851
              right: 10.30830554147651
        lens:
          parent:
            type: "arc"
            radius: 50.0
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -8.199555760024882
              right: 10.308330175299725
          child:
            type: "arc"
            radius: 25.0
            origin: [0.0, 10.0]
            angle: -0.2
            range: [-15.0, 15.0]
            holes:
              left: -9.88277244658511
              right: 9.887091231547805
        tip:
          parent:
            type: "flat"
            origin: [0.0, -10.0]
            range: [-15.0, 15.0]
            holes:
              left: -9.882365014860204
              right: 9.886199599016537
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.070857143463225
              right: 9.962672902591333
      tendons:
        left:
          stiffness: 5979.428206164084
        right:
          stiffness: 2129823.7535085483
