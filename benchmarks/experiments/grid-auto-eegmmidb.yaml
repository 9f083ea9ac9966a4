name: grid-auto-eegmmidb
description: Five kinds of feature by four kinds of decoder, with the settings that `init --grid full` writes.
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [1.0, 4.0]
preprocess: {band: [8, 30]}
features:
  band_power: {type: band_power, bands: &rhythms {mu: [8, 13], beta: [13, 30]}, whiten: true, align: subject}
  region_power: &regions {type: source_power, align: subject}
  region_kernels: {<<: *regions, kernel: {by: region, normalise: trace, weights: learned}}
  emd: {type: emd, n_imfs: 2, measures: [energy], whiten: true, align: subject}
  ranked_wavelets:
    type: time_frequency
    bands: *rhythms
    windows: 1
    whiten: true
    align: subject
    rank: {n_features: 40, shrinkage: 0.9}
decoders:
  svm: {type: svm, C: auto}
  gaussian_process: {type: gaussian_process}
  mahalanobis: {type: mahalanobis, pooling: auto}
  mlp: {type: mlp, hidden: [128], dropout: 0.9, learning_rate: 0.003, batch_size: 64, max_epochs: 10, validation_fraction: 0}
evaluation: {controls: false, vote: true}
