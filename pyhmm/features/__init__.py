"""From audio to the vectors that a model scores."""
