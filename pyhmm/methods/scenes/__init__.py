"""Synchronous HMMs: each state has one vector of mixture weights for each speech scene.

Yong Zhao and Biing-Hwang (Fred) Juang, "Modeling Heterogeneous Data Sources for Speech Recognition
Using Synchronous Hidden Markov Models".

A condition is one combination of utterance tags, such as female in babble at 10 dB. A scene is a
cluster of conditions. A substate is one state in one scene. This package learns the scenes; the
model, its training and its search are the common ones.

Section 2, the model
    Equation 1: w_jkl over shared Gaussians      `pyhmm.model.states.States.weights`
    Equation 1: the density b_jk(x)              `pyhmm.search.scorer.log_likelihood`
    Equation 2: one scene an utterance           `pyhmm.train.scenes.scene_posteriors`
    Scenes that switch between words             `pyhmm.search.multiplex.SceneSearch`
    Training: weights from the tagged subsets    `tying.scene_model`
    Training: re-estimation, the scene hidden    `pyhmm.train.trainer.reestimate`
Section 3, the speech scene decision tree
    The weighted entropy of the weights          `statistics.SceneStatistics.weighted_entropy`
    The gain of a question                       `tree.split_gain`
    A first sub-model for each condition         `statistics.count_components`
    The global tree                              `tree.grow_tree`; `tree_file` shows figure 4
    Trimming: sibling leaves                     `tying._merge_siblings`
    Trimming: dangling leaves                    `tying._merge_dangling`
Section 4, multiplex Viterbi: in `pyhmm.search.multiplex`
    Equation 4, the best predecessor             `step_cost`, `note_origin`
    Equation 3, the sub-path scores              `extend_subpaths`
    Pruning scenes                               `prune_scenes`
    The standard search, K times over            `SceneSearch.exact`
    An ensemble of isomorphic HMM sets           `ensemble.as_scenes`, in this package

Our additions
    - Each scene has a feature transform, trained as in SAT: `pyhmm.train.adaptation.scenes`.
      A decoder then searches only a few scenes for each utterance: `pyhmm.search.shortlist`.
    - Scenes have prior probabilities, and their weights are smoothed toward the pooled ones.
    - Questions are made from the tags (`tree.automatic_questions`), unless the user gives some.
    - A corpus without tags gets some by clustering (`discovery`).
    - Switching scenes, which the paper names but does not try.
"""
