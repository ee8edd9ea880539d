"""Whether a recording is normal or abnormal, by GMM-HMM or by CNN."""
