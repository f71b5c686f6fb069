# warning: the fit was still improving when it stopped; calibrate the new file to go on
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
              left: -9.850523888866766
              right: 9.894301726245175
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.311539553418807
              right: 10.3150878827855
        wave:
          parent:
            type: "piecewise"
            curvature: [-0.03, 0.05]
            breaks: [0.0]
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -10.543088463692586
              right: 10.31835719616693
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -9.362911378664933
              right: 9.621202634998784
        cup:
          parent:
            type: "arc"
            radius: -50.0
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -10.470187524514598
              right: 10.375732215019818
          child:
            type: "piecewise"
            curvature: [-0.04, 0.0]
            breaks: [0.0]
            origin: [0.0, 10.0]
            angle: -0.2
            range: [-15.0, 15.0]
            holes:
              left: -9.349201884683085
              right: 10.26609718895926
        lens:
          parent:
            type: "arc"
            radius: 50.0
            origin: [0.0, -10.0]
            angle: -0.3
            range: [-15.0, 15.0]
            holes:
              left: -9.470278250292127
              right: 10.265822264157007
          child:
            type: "arc"
            radius: 25.0
            origin: [0.0, 10.0]
            angle: -0.2
            range: [-15.0, 15.0]
            holes:
              left: -9.595941619193335
              right: 9.971072022991379
        tip:
          parent:
            type: "flat"
            origin: [0.0, -10.0]
            range: [-15.0, 15.0]
            holes:
              left: -10.456419750040196
              right: 9.971989760156754
          child:
            type: "polynomial"
            curvature: [-0.05, 0.0, 8.0e-05]
            origin: [0.0, 10.0]
            range: [-15.0, 15.0]
            holes:
              left: -9.842199439464272
              right: 9.889413042793866
      tendons:
        left:
          stiffness: 6476.841830474826
