description: Macro DNS of each subvolume
steps:
  crop:   { op: subvolume }
  stokes: { op: dns, image: crop }
