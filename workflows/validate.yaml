description: Calibrate, then check k and pressure against a full DNS (the paper's subsample table)
extends: calibrate
steps:
  brinkman:     { op: dns, image: crop, model: full }
  difference:   { op: compare, k: calibrated, reference: brinkman }
  pressure:     { op: compare-pressure, image: crop, hybrid: calibrated, dns: brinkman }
  segmentation: { op: segmentation, image: crop }
  published:    { op: measured, file: ../cases/paper-subsamples.csv, beside: crop }
  picture:      { op: picture, image: crop, network: network, hybrid: calibrated, dns: brinkman, when: pictures }
  export:       { op: export, image: crop, network: network, hybrid: calibrated, dns: brinkman, when: export }
tables:
  subsamples:
    caption: Hybrid network against DNS. The difference is that of the calibrated k from the full DNS.
    columns:
      k_macro_mD: macro.k_mD
      k_macro_dns_mD: stokes.k_mD
      lambda0: lambda0.lambda0
      k_mD: hybrid.k_mD
      k_dns_mD: brinkman.k_mD
      k_calibrated_mD: calibrated.k_mD
      difference_percent: difference.percent
      published_k_macro_mD: published.k_macro_mD
      published_k_macro_dns_mD: published.k_macro_dns_mD
      published_lambda0: published.lambda0
      published_k_mD: published.k_mD
      published_k_dns_mD: published.k_dns_mD
      published_k_calibrated_mD: published.k_calibrated_mD
