name: resting-adhd
description: Children with ADHD against controls, one prediction for each child.
data:
  path: ${NEUROFOLD_REAL_DATA}/adhd_children/{group}/{subject}.mat
  label: {field: group}
  segment: 10
  sfreq: 128
preprocess: {band: [1, 40]}
features:
  power: {type: log_variance, bands: &bands {delta: [1, 4], theta: [4, 8], alpha: [8, 13], beta: [13, 30], gamma: [30, 40]}}
  tangent: {type: tangent_space, bands: *bands}
  coherence: {type: connectivity, bands: *bands}
  imaginary_coherence: {type: connectivity, method: imaginary_coherence, bands: *bands}
  plv: {type: connectivity, method: plv, bands: *bands}
  wpli: {type: connectivity, method: wpli, bands: *bands}
  envelope: {type: connectivity, method: envelope, bands: *bands}
  complexity: {type: complexity}
  aperiodic: {type: aperiodic}
decoders:
  logistic: {type: logistic, C: 0.01}
