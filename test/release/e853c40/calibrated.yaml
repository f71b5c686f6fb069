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
              left: -10.0
              right: 10.0
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
        wave:
          parent:
            type: "piecewise"
            curvature: [-0.03, 0.05]
            breaks: [0.0]
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
        cup:
          parent:
            type: "arc"
            radius: -50.0
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
          child:
            type: "piecewise"
            curvature: [-0.04, 0.0]
            breaks: [0.0]
            origin: [0.0, 10.0]
            angle: -0.2
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
        lens:
          parent:
            type: "arc"
            radius: 50.0
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
          child:
            type: "arc"
            radius: 25.0
            origin: [0.0, 10.0]
            angle: -0.2
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
        tip:
          parent:
            type: "flat"
            origin: [0.0, -10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.0
              right: 10.0
      tendons:
        left:
          friction: 0.09886825108919668
          length_offset: 0.8799338504197991
        right:
          friction: 0.09886825108919668
          length_offset: 0.24297827561888985
