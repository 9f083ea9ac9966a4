name: rhythm-candidates
description: The seven pipelines tried for the first entry of physionet-rhythm. Weights stand in for each one's C.
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [1.0, 4.0]
preprocess: {band: [8, 30]}
features:
  sources: &sources {type: source_power, regions: [precentral, postcentral, paracentral, supramarginal], align: subject}
  free: {<<: *sources, orientation: free}
  windows: {join: {a: &windows {<<: *sources, windows: 3}}, weights: {a: 0.55}}
  sensors:
    join: {b: &sensors {type: log_variance, bands: {mu: [8, 13], beta: [13, 30]}, whiten: true, align: subject}}
    weights: {b: 0.33}
  with_tangent: {join: {a: *sources, b: {type: tangent_space, align: subject}}, weights: {b: 0.1}}
  with_sensors: {join: {a: *sources, b: *sensors}, weights: {b: 0.33}}
  best: {join: {a: *windows, b: *sensors}, weights: {a: 0.55, b: 0.33}}
decoders:
  logistic: {type: logistic, C: [0.1]}
evaluation: {controls: false, explain: none}
sweep: {outer_folds: 14, prune: false}
