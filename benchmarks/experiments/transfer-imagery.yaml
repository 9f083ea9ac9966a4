name: transfer-imagery
description: Left against right imagery in two laboratories, each trained on the other, at the electrodes that they share.
data:
  window: [0.5, 3]
datasets:
  eegmmidb:
    path: ${NEUROFOLD_REAL_DATA}/eegmmidb/S{subject}/S{subject}R{run}.edf
    select: {run: ["04", "08", "12"]}
    events: {T1: left, T2: right}
  bciciv_2b:
    path: ${NEUROFOLD_REAL_DATA}/bciciv_2b/B{subject:2}{session:2}{kind}.mat
    events: {"1": left, "2": right}
    sfreq: 250
    rename: {CH1: C3, CH2: Cz, CH3: C4}
preprocess: {channels: [C3, Cz, C4]}
features:
  bank:
    type: tangent_space
    bands: {a: [8, 10], b: [10, 13], c: [13, 16], d: [16, 20], e: [20, 24], f: [24, 30]}
    windows: 2
    align: session
  power: {type: log_variance, bands: {mu: [8, 13], beta: [13, 30]}, align: session}
decoders:
  logistic: {C: 0.02}
evaluation: {scheme: leave_one_dataset_out, controls: [group], explain: none}
