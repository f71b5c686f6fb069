/**:
  ros__parameters:
    mechanism:
      chain:
      - a
      - a
      - a
      - a
      length_unit: mm
      links:
        a:
          child:
            file: link.stl
            holes:
              left:
              - -8.0
              - 5.0
              right:
              - 8.0
              - 5.0
            origin:
            - 0.0
            - 10.0
            type: points
          parent:
            file: link.stl
            holes:
              left:
              - -8.0
              - -5.0
              right:
              - 8.0
              - -5.0
            origin:
            - 0.0
            - -10.0
            type: points
      tendon_names:
      - left
      - right
