name: source-imagery
description: Four imagined movements of one hand from sensors and from cortical sources, after Edelman et al. (2016).
data:
  path: recordings/{subject}_run{run}.edf
  events: [flexion, extension, supination, pronation]
  window: [-1, 5]           # a second before and after a 4 s task
preprocess:
  channels: [FC3, FC1, FCz, FC2, FC4, C5, C3, C1, Cz, C2, C4, C6, CP3, CP1, CPz, CP2, CP4]
  band: [2, 30]
  filter: fir
  resample: 100
  laplacian: true
features:
  sensors:
    type: time_frequency
    bands: &bands {2-4 Hz: [2, 4], 4-8 Hz: [4, 8], 8-13 Hz: [8, 13], 13-18 Hz: [13, 18], 18-24 Hz: [18, 24], 24-30 Hz: [24, 30]}
    step: 0.5
    window: [0, 4]
    windows: 4
    rank: &rank {method: mahalanobis, n_features: 13, shrinkage: 0.9}    # `shrinkage: 0` is the paper's
  sources:
    type: ica_region
    task: [0, 4]
    depth: 0.25             # 17 electrodes see little of what lies deep, and more weight moves the region there
    threshold: 0.5          # the paper's 0.75 leaves too few sources to tell neighbouring patches apart
    bands: *bands
    step: 0.5
    window: [0, 4]
    windows: 4
    rank: *rank
decoders:
  mahalanobis: {type: mahalanobis}          # a covariance for each task; `shrinkage: 0` is the paper's
  pooled: {type: mahalanobis, pooling: 1}   # one covariance for all tasks
evaluation: {scheme: within_subject, folds: 5, explain: none}
study: {}
