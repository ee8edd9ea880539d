"""The three-pass classifier of EEG events: epoch HMMs, autoencoders and a bigram smoother."""
