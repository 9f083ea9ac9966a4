name: diagonal-bciciv
description: The diagonal of the tangent space beside the whole of it, and beside plain log power.
data:
  path: ${NEUROFOLD_REAL_DATA}/bciciv_2b/B{subject:2}{session:2}{kind}.mat
  events: {"1": left, "2": right}
  window: [0.5, 4]
  sfreq: 250
preprocess: {band: [4, 40]}
features:
  tangent: &bank
    type: tangent_space
    bands: {mu: [8, 13], low_beta: [13, 20], high_beta: [20, 30]}
    windows: 3
    align: session
  power: {<<: *bank, type: log_variance, whiten: true}
  diagonal: {<<: *bank, type: tangent_diagonal}
decoders:
  ridge: {type: ridge}
evaluation:
  train_where: {kind: T}
  test_where: {kind: E}
  controls: false
  explain: none
