"""Statistics, updates, mixing up and decision trees."""
