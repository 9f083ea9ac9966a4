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
  # Mu and beta power, aligned within each person: of the sensorimotor cortex over time, and of all whitened
  # channels. The weight gives the two parts about the same total variance.
  combined:
    join:
      sources:
        type: source_power
        regions: [precentral, postcentral, paracentral, supramarginal]
        windows: 3
        align: subject
      sensors: {type: log_variance, bands: {mu: [8, 13], beta: [13, 30]}, whiten: true, align: subject}
    weights: {sources: 0.55, sensors: 0.33}
  tangent_aligned: {type: tangent_space, align: subject}
  tangent: {type: tangent_space}
  csp: {type: csp}
  log_variance: {type: log_variance}
decoders:
  logistic: {type: logistic, C: 0.1}
  svm: {type: svm, C: auto}
