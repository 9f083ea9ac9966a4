name: high-gamma
description: High-gamma sources from scalp EEG and their match to fMRI, after Smith et al. (2014).
data:
  path: recordings/{subject}_run{run}.edf
  events: [move]            # each class gets its own map
  window: [-2, 3]
preprocess:
  band: [1, null]
  reject: {muscle: true}
study:
  band: [70, 100]
  baseline: [-1, 0]
  task: [0, 1]
  permutations: 1000
  spacing: ico4
  fmri:                     # optional; or `bold`, `events` and `t_r` in place of `z_map`
    z_map: fmri/{subject}_z.nii.gz
    threshold: 2.3
  cluster_p: 0.1
