name: networks
description: The convolutional networks on the full PhysioNet protocol, where eye movements carry the class.
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [0.0, 3.0]
features: [raw]
decoders: [eegnet, eegnet_fast, shallow_convnet]
evaluation: {scheme: subject_kfold, folds: 4, controls: [eye_channels], explain: none}
