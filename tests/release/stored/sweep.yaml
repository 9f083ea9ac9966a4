data: {path: "noise/{subject}.npz"}
features: [log_variance]
decoders:
  svm: {C: {range: [0.01, 1], log: true}}
evaluation: {controls: false, explain: none}
sweep: {trials: 2, outer_folds: 2}
