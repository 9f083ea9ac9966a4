name: ssvep-exo
data:
  path: ${NEUROFOLD_REAL_DATA}/ssvep_exo/subject{subject}/record-{time}_raw.fif
  events: {"1": rest, "2": 13 Hz, "3": 21 Hz, "4": 17 Hz}
  window: [2, 5]
features:
  ssvep: {type: ssvep, frequencies: [13, 17, 21], align: subject}
decoders: [logistic]
