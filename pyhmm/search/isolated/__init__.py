"""Recognition of isolated words: endpoints, a fast search, exact scores and a trigram."""
