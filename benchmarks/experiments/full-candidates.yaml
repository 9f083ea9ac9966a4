name: full-candidates
description: The steps by which the first entry of physionet-full was built up.
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [0.0, 3.0]
features:
  slow: &slow {type: waveform, whiten: true, align: subject}
  with_power:
    join: &two
      slow: *slow
      power: {type: log_variance, bands: {theta: [4, 8], mu: [8, 13], beta: [13, 30]}, whiten: true, align: subject}
  with_evoked:
    join: &three
      <<: *two
      evoked: {<<: *slow, bin_seconds: 0.05, window: [0.1, 0.7], baseline: [0, 0.1]}
  best:
    join:
      <<: *three
      sources: {type: source_power, regions: [precentral, postcentral, paracentral, supramarginal], window: [0.5, 3], align: subject}
    weights: {sources: 3}
decoders:
  logistic: {type: logistic, C: [0.003]}
evaluation: {controls: false, explain: none}
sweep: {outer_folds: 14, prune: false}
