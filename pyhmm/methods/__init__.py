"""Methods that learn a model's structure. Each turns one model into another of the same type."""
