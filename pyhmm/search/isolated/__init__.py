"""Recognition of isolated words, in the four stages of section III of Deng et al. (1991), "Phonemic
hidden Markov models with continuous mixture output densities for large vocabulary word
recognition":

  word-endpoint detection                      endpoints.find_words
  a fast search for the likeliest choices      words.WordRecogniser._fast_search
  exact likelihoods of those choices           words.WordRecogniser._rescore
  a uniform or a trigram language model        recognise._choose, trigram.Trigram

The paper only names the stages. Its fast search is of a graph of syllables, and ours of a prefix
tree of phones. `accuracy` gives the measures of its section III-A.
"""
