"""File formats: EDF, annotations and Kaldi's archives."""
