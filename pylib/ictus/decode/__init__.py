"""From a trained model to scores, lattices and events."""
