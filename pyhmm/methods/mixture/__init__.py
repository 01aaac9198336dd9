"""Phonemic mixture HMMs: one for each phone, with a mixture on each transition.

L. Deng, P. Kenny, M. Lennig, V. Gupta, F. Seitz and P. Mermelstein, "Phonemic Hidden Markov Models
with Continuous Mixture Output Densities for Large Vocabulary Word Recognition".

A phone's HMM has A transitions, and in this package M is, as in the paper, the number of mixture
components on each. A group is one phone in all its word positions, which share an HMM. A token is
one occurrence of a phone in the speech.

Section II, the model
    The chain of 4 to 10 states, a_ij             `arcs.ArcShape`
    Equation 1, its parameters                    `phones.PhoneHmm`, `phones.to_model`
    Equation 1, its evaluation                    `pyhmm.search.scorer`
    Figure 1(b), the multiple-branch HMM          `phones.PhoneHmm.as_branches`
    Baum-Welch                                    `passes.Passes.baum_welch`
    ... of weights, means and the shared Sigma    `pyhmm.train.update.update`
    ... of a_ij                                   `ties.TiedTransitions`
Section III, training: all in `training.train_mixtures`
    III-B, the unimodal HMMs                      `starts.unimodal_start`,
                                                  `passes.Passes.unimodal_baum_welch`
    III-B, the generalised triphones              `starts.context_classes`,
                                                  `training._generalised_triphones`
    III-C, first start: the triphones' means      `training._from_triphones`
    III-C, second: another speaker's HMMs         `borrowing.borrow`
    III-C, third: a random partition of tokens    `training._from_tokens`,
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
    - By default each Gaussian has a diagonal covariance of its own (`sharing.shared`), and the
      components start by splitting (`passes.Passes.split_then_baum_welch`), so that a rare
      transition has fewer than M. Until the last split, tokens keep their edges (`tokens`).
    - Priors hold each mean to its transition's unimodal one (`passes._mean_prior`), and each
      covariance to the pooled one (`sharing.VARIANCE_PRIORS`).
    - Baum-Welch goes on until the likelihood stops rising, not for five iterations.
    - The fast search is a beam search of the lexical prefix tree, not of a syllabic graph.
"""
