name: emd-eegmat
data:
  path: ${NEUROFOLD_REAL_DATA}/eegmat/Subject{subject}_{task}.edf
  label: {field: task, map: {"1": rest, "2": arithmetic}}
  segment: 2.0
preprocess: {band: [1, 40], resample: 125}
features:
  emd: {type: emd}
  ranked: {type: time_frequency, rank: {method: mahalanobis, n_features: 13}}
decoders: [mahalanobis, lda]
