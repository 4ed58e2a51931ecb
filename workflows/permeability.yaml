description: Network, macro-only solve and hybrid solve of each subvolume
steps:
  crop:    { op: subvolume }
  network: { op: pnextract, image: crop }
  macro:   { op: macro-solve, network: network }
  hybrid:  { op: hybrid-solve, image: crop, network: network }
