"""What the systems of the Kaldi chain share."""
