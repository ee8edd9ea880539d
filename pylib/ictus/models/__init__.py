"""How a trained model is stored."""
