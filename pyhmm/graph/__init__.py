"""From lexicon, grammar and model to a search graph."""
