# Six equal links whose surfaces come from a drawing. cam_link.dxf holds the whole outline of a
# link: an arc below, a lopsided spline above, and straight sides. Each surface is the smooth stretch
# of that outline around its origin. The dimensions are made up for this example.
/**:
  ros__parameters:
    mechanism:
      length_unit: mm
      chain: [cam, cam, cam, cam, cam, cam]
      tendon_names: [left, right]
      links:
        cam:
          width: 10.0
          parent:
            type: points
            file: cam_link.dxf
            layer: link
            origin: [0.0, -8.3]
            holes: {left: -8.0, right: 8.0}
          child:
            type: points
            file: cam_link.dxf
            layer: link
            origin: [0.0, 8.0]
            holes: {left: -8.0, right: 8.0}
