"""What `fit` writes: the model, the predictions, the metrics and the HTML report."""
