description: Calibrate, and predict each subvolume from the λ₀ of its rock's others
extends: calibrate
steps:
  others:    { op: pool-lambda, fits: lambda0, over: [subvolume, axis], leave_out: subvolume, tabulate: false }
  predicted: { op: hybrid-solve, image: crop, network: network, lambda: others, tabulate: false }
  error:     { op: compare, k: predicted, reference: calibrated }
tables:
  leave-one-out:
    caption: Each subvolume solved at the λ pooled from its rock's other subvolumes, against its own calibration.
    columns:
      k_predicted_mD: error.k_mD
      k_calibrated_mD: error.reference_mD
      error_percent: error.percent
