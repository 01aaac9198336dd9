"""Phonemic mixture HMMs: densities on transitions, and one covariance a phone.

L. Deng, P. Kenny, M. Lennig, V. Gupta, F. Seitz and P. Mermelstein, "Phonemic Hidden Markov Models
with Continuous Mixture Output Densities for Large Vocabulary Word Recognition".

A phone's HMM has A transitions, and in this package M is, as in the paper, the number of mixture
components on each. A group is one phone in all its word positions, which share an HMM.

Section II, the model
    The chain of 4 to 10 states, a_ij             `arcs.ArcShape`
    Equation 1, its parameters                    `phones.PhoneHmm`, `phones.to_model`
    Equation 1, its evaluation                    `pyhmm.search.scorer`
    Figure 1(b), the multiple-branch HMM          `phones.PhoneHmm.as_branches`
    Baum-Welch                                    `training._Steps.baum_welch`
    ... of weights, means and the shared Sigma    `pyhmm.train.update.update`
    ... of a_ij                                   `ties.TiedTransitions`
Section III, training: all in `training.train_mixtures`
    III-B, the unimodal HMMs                      `starts.unimodal_start`
    III-B, the generalised triphones              `starts.context_classes`,
                                                  `training._Steps.triphones`
    III-C, first start: the triphones' means      `training._Steps.from_triphones`
    III-C, second: another speaker's HMMs         `borrowing.borrow`
    III-C, third: a random partition of tokens    `training._Steps.from_tokens`,
                                                  `starts.partitioned_means`
Section III, the recogniser: in `pyhmm.search.isolated`
    Word-endpoint detection                       `endpoints.find_words`
    The fast search, then exact likelihoods       `words.WordRecogniser.recognise`
    The trigram language model                    `trigram.Trigram`
    III-A, accuracy, with or without homophones   `accuracy.results_line`

Our reading, where the paper is silent: how many states a phone gets (`arcs.states_for`), how the
unimodal HMMs start, and the five classes of context, which we find by clustering.

Our departures
    - Each transition becomes an emitting node of the common model type
      (`arcs.ArcShape.topology`). Every path keeps its probability.
    - A prior of a few frames holds each mean to its transition's unimodal mean.
    - The covariance may be diagonal.
    - The fast search is a beam search of the lexical prefix tree, not of a syllabic graph.
"""
