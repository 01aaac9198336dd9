"""What the training, alignment and method steps share."""
