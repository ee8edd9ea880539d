"""What hmm, hmm_sda, hmm_lstm, ipca_hmm and ipca_lstm share."""

HMMS, PCA, WEIGHTS = "hmms.npz", "pca.npz", "final.npz"  # the files of their models
