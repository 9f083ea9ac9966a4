name: emd-eegmmidb
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [1.0, 4.0]
preprocess: {band: [8, 30]}
features:
  emd: {type: emd}
  ranked: {type: time_frequency, rank: {method: mahalanobis, n_features: 13}}
decoders: [mahalanobis, lda]
