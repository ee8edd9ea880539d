"""One module for each detector: `train(data, lang, exp, ...)` and `load(model)`."""
