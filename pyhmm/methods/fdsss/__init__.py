"""Feature-dependent state splitting: a scalar net for each feature, on the common engine."""
