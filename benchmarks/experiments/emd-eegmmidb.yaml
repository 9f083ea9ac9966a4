name: emd-eegmmidb
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [1.0, 4.0]
preprocess: {band: [8, 30]}
features:
  emd: {type: emd, whiten: true, align: subject}
  emd_energy: {type: emd, n_imfs: 2, measures: [energy], whiten: true, align: subject}
  ranked: {type: time_frequency, whiten: true, align: subject, rank: {n_features: 13}}
  ranked_shrunk:
    type: time_frequency
    bands: {mu: [8, 13], beta: [13, 30]}
    windows: 1
    whiten: true
    align: subject
    rank: {n_features: 40, shrinkage: 0.9}
decoders:
  mahalanobis: {type: mahalanobis}
  lda: {type: lda}
  logistic: {type: logistic, C: [0.002]}
sweep: {sampler: grid, outer_folds: 7, prune: false}
