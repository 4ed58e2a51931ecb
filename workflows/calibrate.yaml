description: Fit λ₀ to the macro DNS of each subvolume, solve at it, and pool it
extends: permeability
steps:
  stokes:     { op: dns, image: crop }
  lambda0:    { op: fit-lambda, model: macro, reference: stokes }
  calibrated: { op: hybrid-solve, image: crop, network: network, lambda: lambda0 }
  pooled:     { op: pool-lambda, fits: lambda0, over: [subvolume, axis] }
  overall:    { op: pool-lambda, fits: lambda0, over: [case, subvolume, axis] }
  picture:    { op: picture, image: crop, network: network, hybrid: calibrated, dns: stokes, when: pictures }
  export:     { op: export, image: crop, network: network, hybrid: calibrated, dns: stokes, when: export }
