cases: [case.yaml]
steps:
  crop:    { op: subvolume }
  network: { op: pnextract, image: crop }
  macro:   { op: macro-solve, network: network }
  hybrid:  { op: hybrid-solve, image: crop, network: network }
  stokes:  { op: dns, image: crop }
