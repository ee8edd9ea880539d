"""A trained model on a user's own recordings: detect, stream, finetune and export."""
