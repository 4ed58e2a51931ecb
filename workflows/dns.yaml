description: Macro DNS of each subvolume
steps:
  crop:    { op: subvolume }
  stokes:  { op: dns, image: crop }
  picture: { op: picture, image: crop, dns: stokes, when: pictures }
  export:  { op: export, image: crop, dns: stokes, when: export }
