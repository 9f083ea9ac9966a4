name: imagery-bciciv
description: The competition's sides, with the candidates for the start of `init --paradigm imagery` on few channels.
data:
  path: ${NEUROFOLD_REAL_DATA}/bciciv_2b/B{subject:2}{session:2}{kind}.mat
  events: {"1": left, "2": right}
  window: [0.5, 4]
  sfreq: 250
preprocess: {band: [[8, 30], [4, 40]]}
features:
  three: &bank
    type: tangent_space
    bands: {a: [8, 10], b: [10, 13], c: [13, 16], d: [16, 20], e: [20, 24], f: [24, 30]}
    windows: 3
    align: session
  four: {<<: *bank, windows: 4}
  overlapping: {<<: *bank, windows: [[0.5, 1.5], [1, 2], [1.5, 2.5], [2, 3], [2.5, 4]]}
  broad: {<<: *bank, bands: {a: [8, 12], b: [10, 14], c: [12, 18], d: [16, 24], e: [20, 30], f: [8, 30]}, windows: 4}
  from_four: {<<: *bank, bands: {a: [4, 8], b: [8, 12], c: [10, 14], d: [12, 16], e: [16, 24], f: [24, 32]}, windows: 4}
  from_six: {<<: *bank, bands: {a: [6, 9], b: [8, 12], c: [10, 14], d: [12, 16], e: [16, 24], f: [24, 32]}, windows: 4}
decoders:
  logistic: {type: logistic, C: [0.002, 0.02]}
evaluation:
  train_where: {kind: T}
  test_where: {kind: E}
  controls: false
  explain: none
sweep: {sampler: grid, outer_folds: 9, prune: false}
