description: Derive the paper's tables from its published measurements (takes no case)
steps:
  printed:    { op: measured, file: ../cases/paper-subsamples.csv }
  macro:      { op: measured, file: ../cases/paper-subsamples.csv, column: k_macro }
  stokes:     { op: measured, file: ../cases/paper-subsamples.csv, column: k_macro_dns }
  calibrated: { op: measured, file: ../cases/paper-subsamples.csv, column: k_calibrated }
  brinkman:   { op: measured, file: ../cases/paper-subsamples.csv, column: k_dns }
  lambda0:    { op: fit-lambda, model: macro, reference: stokes }
  pooled:     { op: pool-lambda, fits: lambda0, over: subvolume }
  overall:    { op: pool-lambda, fits: lambda0, over: [case, subvolume] }
  difference: { op: compare, k: calibrated, reference: brinkman }

  parts:        { op: measured, file: ../cases/paper-cores.csv, column: k }
  mean:         { op: harmonic-mean, parts: parts }
  printed-core: { op: measured, file: ../cases/paper-cores.csv, beside: mean }
  experiment:   { op: measured, file: ../cases/paper-cores.csv, beside: mean, column: k_experiment }
  mismatch:     { op: compare, k: mean, reference: experiment }
tables:
  subsamples:
    caption: Quoted columns are the paper's. Computed ones are derived from them; nothing was simulated.
    columns:
      quoted_k_macro_mD: printed.k_macro_mD
      quoted_k_macro_dns_mD: printed.k_macro_dns_mD
      quoted_lambda0: printed.lambda0
      computed_lambda0: lambda0.lambda0
      quoted_k_mD: printed.k_mD
      quoted_k_dns_mD: printed.k_dns_mD
      quoted_k_calibrated_mD: printed.k_calibrated_mD
      computed_difference_percent: difference.percent
  core:
    caption: The computed k is the harmonic mean of the quoted parts, and the difference is from the experiment.
    columns:
      quoted_k_macro_mD: parts.k_macro_mD
      quoted_k_mD: [parts.k_mD, printed-core.k_mD]
      computed_k_mD: mean.k_mD
      quoted_k_experiment_mD: printed-core.k_experiment_mD
      computed_difference_percent: mismatch.percent
