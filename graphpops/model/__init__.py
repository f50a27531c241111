"""The graphlet model: presets, training, prediction and the model file."""
