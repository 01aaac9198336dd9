"""The corpora that run.sh knows, one a module. Each writes a task: see `task`."""
