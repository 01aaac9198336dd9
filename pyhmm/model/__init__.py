"""The one acoustic model type that every method reads and writes."""
