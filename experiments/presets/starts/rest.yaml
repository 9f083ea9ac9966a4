# The start for resting recordings and lasting states. experiments/inspection/design/starts.py explains the keys.
band: [1, 40]
window: [0, null]
cuts_long_trials: true

features:
  power:
    type: log_variance
    whiten: true
    align: subject
    bands: {delta: [1, 4], theta: [4, 8], alpha: [8, 13], beta: [13, 30], gamma: [30, 40]}
  tangent:
    type: tangent_space
    align: subject
    bands: {delta: [1, 4], theta: [4, 8], alpha: [8, 13], beta: [13, 30], gamma: [30, 40]}

decoders:
  logistic: {type: logistic, C: auto}
