name: physionet-rhythm
description: >-
  Imagined left against right fist from the 8-30 Hz rhythms. PhysioNet EEG Motor Movement/Imagery
  (Schalk et al. 2004; Goldberger et al. 2000).
data:
  physionet: eegmmidb       # from $NEUROFOLD_REAL_DATA/eegmmidb if that is set, and otherwise downloaded
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [1.0, 4.0]
preprocess:
  band: [8, 30]
  resample: 160             # three of the 109 people were recorded at 128 Hz
features:
  log_variance: {type: log_variance}
  csp: {type: csp}
  tangent: {type: tangent_space}
  aligned: {type: tangent_space, align: subject}
decoders:
  svm: {type: svm}
  logistic: {type: logistic, C: 0.1}
  lr1: {type: logistic}
