name: calibrated-bciciv
description: The start of `init --paradigm imagery` on the competition's sides, calibrated on session 03.
data:
  path: ${NEUROFOLD_REAL_DATA}/bciciv_2b/B{subject:2}{session:2}{kind}.mat
  events: {"1": left, "2": right}
  window: [0.5, 4]
  sfreq: 250
preprocess: {band: [4, 40]}
features:
  tangent:
    type: tangent_space
    bands: {a: [6, 9], b: [8, 12], c: [10, 14], d: [12, 16], e: [16, 24], f: [24, 32]}
    windows: 4
    align: session
decoders:
  logistic: {type: logistic, C: 0.002}
evaluation:
  calibration: {where: {session: "03"}}
  train_where: {kind: T}
  test_where: {kind: E}
  controls: false
  explain: none
