name: two-caps-eegmmidb
description: Each half of the people keeps every other electrode, so that the two caps of 32 have none in common.
data:
  path: ${NEUROFOLD_REAL_DATA}/eegmmidb/S{subject}/S{subject}R{run}.edf
  events: {T1: left, T2: right}
  window: [1, 4]
datasets:
  first:
    select: {run: ["04", "08", "12"], subject: [1, 2, 3, 4, 5, 6, 7]}
    channel_types:
      {Fc3: misc, Fcz: misc, Fc4: misc, C5: misc, C1: misc, C2: misc, C6: misc, Cp3: misc, Cpz: misc, Cp4: misc,
       Fp1: misc, Fp2: misc, Af3: misc, Af4: misc, F7: misc, F3: misc, Fz: misc, F4: misc, F8: misc, Ft8: misc,
       T8: misc, T10: misc, Tp8: misc, P5: misc, P1: misc, P2: misc, P6: misc, Po7: misc, Poz: misc, Po8: misc,
       Oz: misc, Iz: misc}
  second:
    select: {run: ["04", "08", "12"], subject: [8, 9, 10, 11, 12, 13, 14]}
    channel_types:
      {Fc5: misc, Fc1: misc, Fc2: misc, Fc6: misc, C3: misc, Cz: misc, C4: misc, Cp5: misc, Cp1: misc, Cp2: misc,
       Cp6: misc, Fpz: misc, Af7: misc, Afz: misc, Af8: misc, F5: misc, F1: misc, F2: misc, F6: misc, Ft7: misc,
       T7: misc, T9: misc, Tp7: misc, P7: misc, P3: misc, Pz: misc, P4: misc, P8: misc, Po3: misc, Po4: misc,
       O1: misc, O2: misc}
preprocess: {band: [8, 30]}
features:
  all_regions: {type: source_power, align: subject}
  motor_regions: {type: source_power, regions: [precentral, postcentral, paracentral, supramarginal], align: subject}
decoders: [ridge]
evaluation: {controls: false, explain: none}
