name: erp-candidates
description: The pipelines from which the start of `init --paradigm erp` was chosen.
data:
  path: ${NEUROFOLD_REAL_DATA}/p300_gtec/{subject}.mat
  events: {"1": target, "-1": other}
  window: [0, 0.8]
preprocess: {band: [1, 20], resample: 125}
features:
  aligned: &xdawn {type: xdawn, align: subject}
  whitened: {type: xdawn, whiten: true}
  waveform: &waveform {type: waveform, bin_seconds: 0.04, whiten: true, align: subject}
  both: {join: {xdawn: *xdawn, waveform: *waveform}}
decoders:
  lda: {type: lda, shrinkage: [auto]}
  logistic: {type: logistic}
evaluation: {controls: false, explain: none}
sweep: {sampler: grid, prune: false}
