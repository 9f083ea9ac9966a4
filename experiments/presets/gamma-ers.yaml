name: gamma-ers
description: Gamma-band synchronisation at Cz during wrist movements, after Amo et al. (2016-2020).
data:
  path: recordings/{subject}_{task}.edf
  events:                   # cued recordings: marker to class
    - where: {task: [right, left, imagined_right, imagined_left]}
      map: {right: right, left: left, imagined_right: imagined_right, imagined_left: imagined_left}
  label: {field: task, map: {rest: rest}}    # the rest recording has no markers
  window: [0, 2]
  segment: 2
preprocess:
  channels: [Cz]            # with several, their power is averaged
  band: [1, 100]
  notch: 50
  notch_order: 4
  detrend: true
  reject: {eog: 100 uV, emg: 3000 uV}
study:
  rest: rest
  hands: {actual: [right, left], imagined: [imagined_right, imagined_left]}
  bands: {30-60 Hz: [30, 60], 60-90 Hz: [60, 90], 30-90 Hz: [30, 90]}
  n_imfs: 5
  plasticity_trials: 100
  handedness: handedness.csv    # optional; columns subject and handedness
  emg_threshold: 200 uV
  emg_window: [0.15, 0.75]
