# The start for trials that suit both paradigms. experiments/inspection/design/starts.py explains the keys.
band: [1, 40]
window: [0, 4]

features:
  power: {type: log_variance, whiten: true, align: subject, bands: {mu: [8, 13], beta: [13, 30]}, windows: 3}
  tangent: {type: tangent_space, align: subject}
  waveform: {type: waveform, bin_seconds: 0.04, align: subject}

decoders:
  logistic: {type: logistic, C: auto}
