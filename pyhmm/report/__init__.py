"""One self-contained HTML page about some experiments."""
