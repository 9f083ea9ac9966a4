name: chi-band
description: Which band of the ECoG tells hand, tongue and rest apart, after Miller et al. (2008).
data:
  path: recordings/{subject}.dat
  events: {hand: hand, tongue: tongue, rest: rest}
  window: [1.0, 2.5]
preprocess:
  notch: [60, 120, 180]
  reference: average
evaluation: {scheme: within_subject, folds: 6}
study:
  rest: rest
  bands:
    7-12 Hz: [7, 12]
    10-13 Hz: [10, 13]
    14-25 Hz: [14, 25]
    26-35 Hz: [26, 35]
    36-70 Hz: [36, 70]
    chi 76-150 Hz: [76, 150]
  segment_seconds: 0.256
  step_seconds: 0.1
  low_band: [8, 32]
  high_band: [76, 100]
