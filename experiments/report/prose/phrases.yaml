# How the methods say each type and each of its options.
#
# `is` says what a type is. Any other key is an option, with one phrase, or a phrase for each value: `null` for none,
# `number`, `list` or `mapping` for a kind of value, and `other` for the rest. An empty phrase says nothing.
# A phrase in lower case continues the type's sentence, and one with a capital is a sentence of its own.
# {value} is the option's value, and {NAME} that of another option, which then needs no phrase. After a colon, a
# number can take a noun to count, `%`, or a list of two a unit. A type takes from `shared` the options that it lacks.
# What is missing here is still said, in the words of the docstring and the experiment file.

shared:
  bands: {null: "", other: "in {value:bands}"}
  window: {null: "", other: "from {value:s}"}
  windows: {1: "", number: "in {value} equal parts of the trial", list: "in the windows {value:s}"}
  baseline: {null: "", other: "relative to the baseline of {value:s}"}
  log: {true: "on a logarithmic scale", false: "on a linear scale"}
  whiten:
    false: ""
    true: "Each person's channels were first whitened by their own mean covariance, which takes no labels (He and Wu 2020)."
  regions: {null: "", other: "limited to the regions {value}"}
  resolution:
    region: "for each region of the Desikan-Killiany atlas (Desikan et al. 2006)"
    vertex: "for each source on the cortex"
  spacing:
    ico3: "The source space had about 1,200 sources."
    ico4: "The source space had about 4,600 sources."
    ico5: "The source space had about 18,400 sources."
  head:
    null: "The head model was a template: the fsaverage cortex (Fischl et al. 1999) in a boundary-element conductor, with three layers for EEG (conductivities 1 : 1/15 : 1) and one for MEG."
    trans: "The head model was a template, the fsaverage cortex (Fischl et al. 1999) in a boundary-element conductor, to which the sensors were registered by a given transform."
    freesurfer: "The head model came from each person's own FreeSurfer anatomy, which was morphed to fsaverage (Fischl et al. 1999)."
    forward: "The head model was a forward solution supplied with the recordings."
  class_weight: {balanced: "All classes were given equal weight.", null: "Classes counted by their size."}
  scale:
    auto: "Features were standardised on the training trials, except kernels, tangent vectors and joined features, which have their own scale."
    true: "Features were standardised on the training trials."
    false: "Features were not standardised."
  random_state: ""
  device: ""
  dropout: "trained with a dropout of {value}"
  learning_rate: "Training used AdamW (Loshchilov and Hutter 2019) with a learning rate of {value}, a weight decay of {weight_decay} and batches of {batch_size}."
  validation_fraction:
    0: "Training ran for {max_epochs:epoch}."
    number: "Training ran for up to {max_epochs:epoch}, and stopped after {patience} without a lower loss on a validation share of {value:%} of the training set."

feature:
  band_power:
    is: "band power"
    bands: &theta_mu_beta {null: "in the theta (4-8 Hz), mu (8-13 Hz) and beta (13-30 Hz) bands", other: "in {value:bands}"}
    method:
      welch: "Spectra were estimated in Hann segments of {segment_seconds} s (Welch 1967)."
      multitaper: "Spectra were estimated with multitapers of {bandwidth} Hz bandwidth (Thomson 1982)."
    step_seconds: {null: "", number: "The segments were {value} s apart."}
    relative: {false: "", true: "as a share of the power in all bands"}
    flatten: {false: "", true: "Each frequency was first divided by the person's mean spectrum, which takes no labels."}
  log_variance:
    is: "the logarithm of each channel's variance"
  waveform:
    is: "the waveform"
    bin_seconds: "averaged in bins of about {value} s"
    baseline: {null: "", other: "less the mean of {value:s}"}
    whiten: {false: "", true: "Each person's channels were whitened by the covariance of their own bins, which takes no labels."}
  csp:
    is: "the log power of up to {n_components} common spatial patterns (Ramoser et al. 2000)"
    shrinkage: &shrinkage
      oas: "Covariances were shrunk by the oracle approximating amount (Chen et al. 2010)."
      0: "Covariances were not shrunk."
      number: "Covariances were shrunk by {value}."
  spoc:
    is: "the log power of up to {n_components} spatial filters whose power follows the target (Dähne et al. 2014)"
    shrinkage: *shrinkage
  tangent_space:
    is: "the channels' covariance, projected into the Riemannian tangent space (Barachant et al. 2012)"
    shrinkage: *shrinkage
  tangent_diagonal:
    is: "the diagonal of the logarithm of the channels' re-centred covariance (after Barachant et al. 2012)"
    channels: {null: "", other: "at the channels {value}"}
    shrinkage: *shrinkage
  xdawn:
    is: "the output of up to {n_components:xDAWN filter} for each class (Rivet et al. 2009)"
    form:
      covariances: "as its covariance with the classes' mean responses, in the Riemannian tangent space (Barachant 2014)"
      filters: "averaged in bins of about {bin_seconds} s"
    shrinkage: *shrinkage
  ssvep:
    is: "the filter-bank canonical correlation (Chen et al. 2015) with flicker at {frequencies} Hz"
    n_harmonics: "with up to {value:harmonic} and {n_bands:sub-band}"
  emd:
    is: "taken from the first {n_imfs:intrinsic mode function} of each channel's empirical mode decomposition (Huang et al. 1998)"
    measures: "The modes were described by their {value}."
    bands: {null: "", other: "The modes' band power was taken in {value:bands}."}
    tolerance:
      0: "Each mode was sifted up to {max_sifts:time}."
      number: "Each mode was sifted up to {max_sifts:time}, or until the mean of its envelopes held under {value:%} of the energy."
    ensemble:
      0: ""
      number: "The modes were averaged over about {value} copies, with added noise of {noise:%} of the signal's standard deviation (Wu and Huang 2009)."
  time_frequency:
    is: "the {quantity} of Morlet wavelets with {n_cycles:cycle}, {step} Hz apart"
    bands: &four_hertz_bands {null: "in bands of 4 Hz from 4 to 32 Hz", other: "in {value:bands}"}
  connectivity:
    is: "connectivity between the channels' analytic signals"
    method:
      coherence: "measured as coherence"
      imaginary_coherence: "measured as the imaginary part of coherency (Nolte et al. 2004)"
      plv: "measured as the phase-locking value (Lachaux et al. 1999)"
      wpli: "measured as the weighted phase lag index (Vinck et al. 2011)"
      envelope: "measured as the correlation of orthogonalised envelopes (Hipp et al. 2012)"
    bands: {null: "in the theta (4-8 Hz), alpha (8-13 Hz) and beta (13-30 Hz) bands", other: "in {value:bands}"}
    per: {pair: "for each pair of channels", channel: "averaged over each channel's pairs"}
  complexity:
    is: "each channel's complexity"
    measures:
      null: "measured as sample entropy (Richman and Moorman 2000), permutation entropy (Bandt and Pompe 2002), fractal dimension (Higuchi 1988), and mobility and complexity (Hjorth 1970)"
      other: "measured as {value}"
  aperiodic:
    is: "the offset and exponent of the spectrum's aperiodic part (after Donoghue et al. 2020), fitted from {fit_band:Hz}"
    bands: {null: "with the power above it in those of the theta, alpha and beta bands that this covers", other: "with the power above it in {value:bands}"}
    segment_seconds: "Spectra were estimated in Hann segments of {value} s (Welch 1967)."
  source_power:
    is: "source power"
    bands: {null: "in the mu (8-13 Hz) and beta (13-30 Hz) bands", other: "in {value:bands}"}
    average_windows: {false: "", true: "averaged over the windows"}
    method:
      lcmv: "Sources were reconstructed by an LCMV beamformer (Van Veen et al. 1997) with unit noise gain (Sekihara and Nagarajan 2008) and {reg:%} diagonal loading, computed from each person's trials without labels."
      dics: "Sources were reconstructed by a DICS beamformer (Gross et al. 2001) with unit noise gain (Sekihara and Nagarajan 2008) and {reg:%} diagonal loading, computed from each person's trials without labels."
      wmne: "Sources were reconstructed by a minimum norm (Hämäläinen and Ilmoniemi 1994), weighted for depth with the exponent {depth} and regularised by {snr:snr}."
    orientation:
      normal: "Dipoles were normal to the cortex."
      free: "Power was summed over the three orientations of each dipole."
      max_power: "Each dipole took the orientation of greatest power."
    data_rank: {null: "", number: "The data were first reduced to {value:dimension}."}
  source_amplitude:
    is: "the log amplitude of Morlet wavelets with {n_cycles:cycle}, {step} Hz apart, at the sources (Smith et al. 2014)"
    bands: {null: "in the band of 70-100 Hz", other: "in {value:bands}"}
    reg: "Sources normal to the cortex were reconstructed by an LCMV beamformer (Van Veen et al. 1997) with {value:%} diagonal loading, computed from each person's broadband covariance without labels."
  ica_region:
    is: "the log power of Morlet wavelets, {step} Hz apart, in a cortical region defined by ICA (Edelman et al. 2016)"
    bands: *four_hertz_bands
    rhythm: "The region was found in each training fold, from those of up to {n_components:independent component} whose power at {value:Hz} fell during the task."
    task: {null: "", other: "The task lasted from {value:s}."}
    threshold: "The region held the sources above {value:%} of the peak of a minimum norm (Hämäläinen and Ilmoniemi 1994), weighted for depth with the exponent {depth} and regularised by {snr:snr}."
  raw:
    is: "the preprocessed trials themselves"

# What `align` does to each type.
alignment:
  csp: &recentring "by re-centring the covariances (Zanini et al. 2018)"
  spoc: *recentring
  tangent_space: *recentring
  tangent_diagonal: *recentring
  xdawn: *recentring
  raw: "by whitening the trials (He and Wu 2020)"
  ica_region: "by equalising the overall gain"
  band_power: &z_scoring "by z-scoring"
  log_variance: *z_scoring
  waveform: *z_scoring
  ssvep: *z_scoring
  emd: *z_scoring
  time_frequency: *z_scoring
  connectivity: *z_scoring
  complexity: *z_scoring
  aperiodic: *z_scoring
  source_power: *z_scoring
  source_amplitude: *z_scoring

# These wrap a feature of any type.
modifier:
  rank:
    method: ""
    n_features:
      auto: "In each fold, features were ranked by Mahalanobis distance (Edelman et al. 2016), and validation within the training set chose up to {max_features} for each class."
      number: "In each fold, the best {value:feature} for each class were kept, ranked by Mahalanobis distance (Edelman et al. 2016)."
    shrinkage: {0: "", number: "The ranking shrank the covariances between features by {value}."}
  kernel:
    type:
      linear: "The features entered as a linear kernel, centred on the training trials (Schrouff et al. 2013)."
      rbf: "The features entered as a Gaussian kernel, centred on the training trials (Schrouff et al. 2013)."
    gamma: {null: "", number: "The kernel's parameter γ was {value}."}
    by: {null: "", other: "One kernel was made for each {value}, and these were summed."}
    normalise:
      trial: "Each trial was normalised to unit length in each kernel."
      trace: "Each kernel was scaled as a whole, by its trace."
    weights:
      null: ""
      learned: "The kernels' weights were learned in each training fold (multiple kernel learning)."
      mapping: "The kernels were weighted as follows, and any others by 1: {value}."

decoder:
  svm:
    is: "a support vector machine (Chang and Lin 2011)"
    kernel: &kernel
      linear: "with a linear kernel unless the feature was itself a kernel"
      rbf: "with a Gaussian kernel whose γ was {gamma:gamma}"
      precomputed: "on the feature's own kernel"
    C: &cost
      auto: "whose cost C was chosen in each fold by validation within the training set"
      number: "at a cost of C = {value}"
  gaussian_process:
    is: "a Gaussian process (Rasmussen and Williams 2006) with a softmax likelihood and the Laplace approximation"
    kernel: *kernel
    kernel_scale:
      auto: "The kernel's scale maximised the marginal likelihood, and each class's offset had a prior variance of {bias}."
      number: "The kernel was scaled by {value}, and each class's offset had a prior variance of {bias}."
    landmarks: {null: "", number: "With more than {value} training trials, the kernel was approximated from that many (Nyström's method)."}
  mahalanobis:
    is: "a classifier by the least Mahalanobis distance to each class (Edelman et al. 2016)"
    shrinkage: &decoder_shrinkage
      auto: "with covariances shrunk by the amount of Ledoit and Wolf (2004)"
      0: "without shrinkage"
      number: "with covariances shrunk by {value}"
    pooling:
      0: ""
      auto: "Each class's covariance was moved towards the pooled one, by a share chosen in each fold by validation within the training set. Where no shrinkage was given, that validation also chose it, with the amount of Ledoit and Wolf as one candidate."
      number: "Each class's covariance was moved {value:%} of the way to the pooled one."
  lda:
    is: "linear discriminant analysis"
    shrinkage: *decoder_shrinkage
  logistic:
    is: "logistic regression with an L2 penalty"
    C: *cost
  ridge:
    is: "ridge regression (Hoerl and Kennard 1970)"
    alpha:
      auto: "whose penalty was chosen in each fold by validation within the training set"
      number: "with the penalty α = {value}"
  mdm:
    is: "a classifier by the least distance to each class's Riemannian mean (Barachant et al. 2012)"
  mlp:
    is: "a multilayer perceptron whose hidden layers had {hidden} units"
  eegnet:
    is: "EEGNet (Lawhern et al. 2018)"
    n_filters: &filters "with {value:temporal filter} of {kernel_seconds} s and {depth:spatial filter} for each"
  eegnet_fast:
    is: "a variant of EEGNet (Lawhern et al. 2018) that mixes channels before it filters in time"
    n_filters: *filters
  shallow_convnet:
    is: "a shallow convolutional network (Schirrmeister et al. 2017)"
    n_filters: "with {value} temporal and as many spatial filters"

# Where the target is a number, these take the place of the decoders' phrases.
regressor:
  shared:
    class_weight: ""
  svm:
    is: "support vector regression (Chang and Lin 2011)"
  gaussian_process:
    is: "Gaussian process regression (Rasmussen and Williams 2006)"
    kernel_scale:
      auto: "The kernel's scale and the noise maximised the marginal likelihood, and the offset had a prior variance of {bias}."
      number: "The kernel was scaled by {value}, the noise maximised the marginal likelihood, and the offset had a prior variance of {bias}."
