name: physionet-full
description: >-
  Imagined left against right fist from the unfiltered signal, the protocol behind most published scores. The target
  stays on one side of the screen, so eye movements carry the class: this is no measure of motor imagery decoding.
  PhysioNet EEG Motor Movement/Imagery (Schalk et al. 2004; Goldberger et al. 2000).
data:
  physionet: eegmmidb       # from $NEUROFOLD_REAL_DATA/eegmmidb if that is set, and otherwise downloaded
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [0.0, 3.0]
preprocess:
  resample: 160             # three of the 109 people were recorded at 128 Hz
features:
  # Slow potentials, the response to the cue, broad power and sensorimotor rhythms, each aligned within the
  # person. The few source columns are weighted up, or the many others would drown them.
  combined:
    join:
      slow: {type: waveform, whiten: true, align: subject}
      evoked: {type: waveform, bin_seconds: 0.05, window: [0.1, 0.7], baseline: [0, 0.1], whiten: true, align: subject}
      power: {type: log_variance, bands: {theta: [4, 8], mu: [8, 13], beta: [13, 30]}, whiten: true, align: subject}
      sources:
        type: source_power
        regions: [precentral, postcentral, paracentral, supramarginal]
        window: [0.5, 3.0]
        align: subject
    weights: {sources: 3}
  waveform: {type: waveform}
decoders:
  logistic: {type: logistic, C: 0.003}
