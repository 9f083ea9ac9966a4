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
  waveform: {type: waveform}
decoders:
  logistic: {type: logistic, C: 0.003}
