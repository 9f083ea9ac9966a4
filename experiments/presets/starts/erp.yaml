# The start for evoked responses. experiments/inspection/design/starts.py explains the keys.
band: [1, 20]
lowest_rate: 100    # an evoked response needs no more, and more only costs time and memory
window: [0, 0.8]
trials_may_overlap: true    # the response lasts as long, however soon the next stimulus comes

features:
  xdawn: {type: xdawn, n_components: 4, align: subject}

decoders:
  lda: {type: lda}

evaluation: {curves: [], time_window: 0.1}

# xDAWN's columns grow with the square of its filters, which all classes have to share.
many_classes:
  filters: 8
  features:
    waveform: {type: waveform, bin_seconds: 0.04, align: subject, whiten: true}
