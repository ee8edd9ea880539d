"""The stages after training, written once for every task."""
