"""How a step is declared and run. Nothing here imports numpy."""
