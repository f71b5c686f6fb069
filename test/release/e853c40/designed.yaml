/**:
  ros__parameters:
    mechanism:
      length_unit: "mm"
      chain: ["palm", "proximal", "distal"]
      tendon_names: ["flexor"]
      links:
        palm:
          parent:
            type: "flat"
            origin: [0.0, -15.0]
            range: [-10.0, 10.0]
            holes:
              flexor: 8.0
          child:
            type: "polynomial"
            origin: [-4.697690428525, -10.473681127653]
            range: [-9.0, 9.0]
            holes:
              flexor: 9.0
            curvature: [-0.027911248708636, 0.010467669807511, 0.0010680817091624, -0.00052120880040963, -1.6713165981547e-05, 5.5348925387284e-06, 1.7988532050403e-08]
            angle: -0.040362704233423
        proximal:
          joint:
            stiffness: 0.08
          parent:
            type: "polynomial"
            origin: [18.182476822777, -33.529995962123]
            range: [-9.0, 9.0]
            holes:
              flexor: 9.0
            curvature: [0.33232813352906, -0.067912345819298, -0.020279945435052, 0.002906177800232, 0.00047785007807416, -2.5972424020854e-05, -3.3841251343307e-06]
            angle: -0.1267216078187
          child:
            type: "polynomial"
            origin: [-18.182223038223, 33.529745077093]
            range: [-9.0, 9.0]
            holes:
              flexor: 9.0
            curvature: [-0.11497736502078, 0.060914662550561, -0.0078188123968767, -0.0016510795311443, 0.00030148180904428, 1.2155154975434e-05, -2.5221416632611e-06]
            angle: -0.91015308121816
        distal:
          joint:
            stiffness: 0.025
          parent:
            type: "polynomial"
            origin: [2.7203198732615, -70.220216159993]
            angle: 0.34436720130241
            range: [-9.0, 9.0]
            holes:
              flexor: 9.0
            curvature: [0.055810715545285, -0.051622235940872, 0.010592130245922, 0.0014074402975529, -0.00034833668207512, -1.0410451538757e-05, 2.7743926574916e-06]
          child:
            type: "arc"
            radius: 6.0
            origin: [0.0, 0.0]
            range: [-7.0, 7.0]
            holes:
              flexor: 6.0
