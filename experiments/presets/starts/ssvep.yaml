# The start for responses to flicker. experiments/inspection/design/starts.py explains the keys.
band: [4, 90]
window: [1, 5]    # the response takes about a second to build up

# Narrow bands serve while the rates of flicker are unknown.
features:
  power: {type: log_variance, whiten: true, align: subject, bands: {width: 1, from: 6, to: 43}}
  tangent: {type: tangent_space, align: subject, bands: {width: 2, from: 6, to: 42}}

decoders:
  logistic: {type: logistic, C: auto}

known_flicker:
  features:
    ssvep: {type: ssvep, frequencies: [], align: subject}
  decoders:
    logistic: {type: logistic}    # so few columns need no strong penalty
