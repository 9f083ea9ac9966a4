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
  # Two views of the sensorimotor rhythms, each aligned within the person. The weight returns the tangent
  # vectors, which a join brings to unit variance, to about their own size.
  best:
    join: [tangent_aligned, sources]
    weights: {tangent_aligned: 0.1}
  tangent_aligned: {type: tangent_space, align: subject}
  sources:
    type: source_power
    regions: [precentral, postcentral, paracentral, supramarginal]
    align: subject
  tangent: {type: tangent_space}
  csp: {type: csp}
  log_variance: {type: log_variance}
decoders:
  best: {type: logistic, C: 0.1}
  svm: {type: svm}
