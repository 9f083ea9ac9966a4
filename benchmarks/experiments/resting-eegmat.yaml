name: resting-eegmat
description: Rest against arithmetic. Each class is one recording, so drift between the two is decoded too.
data:
  path: ${NEUROFOLD_REAL_DATA}/eegmat/Subject{subject}_{task}.edf
  label: {field: task, map: {"1": rest, "2": arithmetic}}
  segment: 2.0
preprocess: {band: [1, 40], resample: 125}
features:
  power: {type: log_variance, whiten: true, bands: &bands {delta: [1, 4], theta: [4, 8], alpha: [8, 13], beta: [13, 30], gamma: [30, 40]}, align: subject}
  tangent: {type: tangent_space, bands: *bands, align: subject}
  coherence: {type: connectivity, bands: *bands, align: subject}
  imaginary_coherence: {type: connectivity, method: imaginary_coherence, bands: *bands, align: subject}
  plv: {type: connectivity, method: plv, bands: *bands, align: subject}
  wpli: {type: connectivity, method: wpli, bands: *bands, align: subject}
  envelope: {type: connectivity, method: envelope, bands: *bands, align: subject}
  complexity: {type: complexity, align: subject}
  aperiodic: {type: aperiodic, align: subject}
decoders:
  logistic: {type: logistic, C: 0.01}
