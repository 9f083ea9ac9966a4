name: features-eegmmidb
description: Each feature for rhythms, plain and then in each person's own frame.
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [1.0, 4.0]
preprocess: {band: [8, 30]}
features:
  band_power: &band_power {type: band_power, bands: &rhythms {mu: [8, 13], beta: [13, 30]}}
  log_variance: &log_variance {type: log_variance, bands: *rhythms}
  csp: {type: csp}
  tangent_space: {type: tangent_space}
  emd: &emd {type: emd, n_imfs: 2, measures: [energy]}
  time_frequency: &wavelets {type: time_frequency, bands: *rhythms, windows: 1, rank: {n_features: 40, shrinkage: 0.9}}
  source_power: &sources {type: source_power, regions: [precentral, postcentral, paracentral, supramarginal]}
  own_band_power: {<<: *band_power, whiten: true, align: subject}
  own_log_variance: {<<: *log_variance, whiten: true, align: subject}
  own_csp: {type: csp, align: subject}
  own_tangent_space: {type: tangent_space, align: subject}
  own_emd: {<<: *emd, whiten: true, align: subject}
  own_time_frequency: {<<: *wavelets, whiten: true, align: subject}
  own_source_power: {<<: *sources, align: subject}
decoders:
  logistic: {type: logistic, C: 0.01}
evaluation: {controls: false, explain: none}
