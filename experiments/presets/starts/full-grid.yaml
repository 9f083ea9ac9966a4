# What `init --grid full` writes: every kind of feature by every kind of decoder. Bands are clipped to the filter.
features:
  band_power:
    type: band_power
    bands: &bands {delta: [1, 4], theta: [4, 8], alpha: [8, 13], beta: [13, 30], gamma: [30, 40]}
    whiten: true
    align: subject
  region_power: &regions {type: source_power, bands: *bands, align: subject}
  region_kernels: {<<: *regions, kernel: {by: region, normalise: trace, weights: learned}}
  emd: {type: emd, n_imfs: 2, measures: [energy], whiten: true, align: subject}
  ranked_wavelets:
    type: time_frequency
    bands: *bands
    windows: 1
    whiten: true
    align: subject
    rank: {n_features: 40, shrinkage: 0.9}

decoders:
  svm: {type: svm, C: auto}
  gaussian_process: {type: gaussian_process}
  mahalanobis: {type: mahalanobis, pooling: auto}
  # Stopping early on two or three people is a lottery. A short, noisy training on all of them is steadier.
  mlp: {type: mlp, hidden: [128], dropout: 0.9, learning_rate: 0.003, batch_size: 64, max_epochs: 10, validation_fraction: 0}

# The features above all measure power. A paradigm's own features of these types stay beside them.
kept_types: [xdawn, waveform, ssvep]
fewest_channels_for_sources: 16
