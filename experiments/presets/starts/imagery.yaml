# The start for imagined or executed movement. experiments/inspection/design/starts.py explains the keys.
band: [8, 30]
# A rhythm takes a while to follow the cue, and the first half second holds the response to the cue itself.
window: [0.5, 4]

features:
  power: {type: log_variance, bands: {mu: [8, 13], beta: [13, 30]}, windows: 3, whiten: true, align: subject}
  tangent: {type: tangent_space, align: subject}
  wavelets:
    type: time_frequency
    bands: {mu: [8, 13], beta: [13, 30]}
    windows: 1
    whiten: true
    align: subject
    rank: {n_features: 40, shrinkage: 0.9}

decoders:
  logistic: {type: logistic, C: auto}

# A few channels leave room for covariances in narrow bands and in windows.
few_channels:
  up_to: 12
  band: [4, 40]
  features:
    tangent:
      type: tangent_space
      align: subject
      bands:
        6-9 Hz: [6, 9]
        8-12 Hz: [8, 12]
        10-14 Hz: [10, 14]
        12-16 Hz: [12, 16]
        16-24 Hz: [16, 24]
        24-32 Hz: [24, 32]
      windows: 4
