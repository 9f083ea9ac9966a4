name: diagonal-eegmmidb
description: The diagonal of the tangent space beside the whole of it, and beside plain log power.
data:
  physionet: eegmmidb
  select: {run: ["04", "08", "12"]}
  events: {T1: left, T2: right}
  window: [0.5, 4.0]
preprocess: {band: [4, 40]}
features:
  tangent: &bank
    type: tangent_space
    bands: {mu: [8, 13], low_beta: [13, 20], high_beta: [20, 30]}
    windows: 3
    align: subject
  power: {<<: *bank, type: log_variance, whiten: true}
  diagonal: {<<: *bank, type: tangent_diagonal}
  motor_diagonal:
    <<: *bank
    type: tangent_diagonal
    channels: [FC5, FC3, FC1, FC2, FC4, FC6, C5, C3, C1, C2, C4, C6, CP5, CP3, CP1, CP2, CP4, CP6]
decoders:
  ridge: {type: ridge}
evaluation: {controls: false, explain: none}
