"""From a corrected series to 5-vectors: weights, templates, covariance and off-source noise."""
