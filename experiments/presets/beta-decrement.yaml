name: beta-decrement
description: Tasks told apart by cortical maps of their beta decrement, after Youssofzadeh et al. (2023). MEG or EEG.
data:
  path: recordings/{subject}_day{session}.fif
  events: [hands, feet, word, subtraction]
  window: [-1, 4]
preprocess:
  band: [1, 40]
  cardiac_ica: true
  reject: {variance: 10, kurtosis: 15, z: 4}
  average: true             # one map for each person, day and task
features:
  maps:
    type: source_power
    method: dics
    bands: {beta: [17, 25]}
    window: [0.4, 2.8]
    windows: 6
    baseline: [-0.4, 0]
    average_windows: true
    orientation: max_power
    resolution: vertex
    spacing: ico5
    kernel: linear
    # head: {freesurfer: "mri/{subject}", trans: "mri/{subject}-trans.fif"}
decoders:
  svm: {type: svm, C: 1}            # each pair of tasks
  gp: {type: gaussian_process}      # all tasks at once
evaluation: {permutations: 1000}
study:
  map_permutations: 5000
  multiclass_permutations: 100
