"""Multi-duration HMMs: a phone has one path for its short tokens and one for its long ones.

The paper proposes the optimized multi-duration HMM (OMD), for spontaneous speech. Our copy of it
shows neither title nor authors. It has no equations. A token is one of its "samples" of a phone.

Section 2, the multi-duration HMM (MD)
    The durations of the tokens                    `tokens.segmenter`, `tokens.Tokens.cut`
    2.1, phone recognition of held-out speech      `recognition.PhoneTest`
    2.2 and figure 2, a phone's threshold          `choice.rate_threshold`
    2.2, which tokens train which path             `paths.PathKind.takes`, `paths.train_path`
    2.2, one path for a phone with few tokens      `selection.Selector._plan`
    Figure 3, the topologies T-1, T-2 and T-3      `shapes.short_shape`
    Figure 1, the two paths in parallel            `selection.Selector._branches`, then
                                                   `pyhmm.model.branches.in_parallel`
    Table 2, the thresholds                        `table`
    Table 3, MD, MP (one threshold) and SP         `selection.Selector.fixed`
Section 3, OMD
    3.1, the 22 candidates                         `grid.PAPERS_GRID`
    3.1, recognising with each of them             `selection.Selector.fewest_errors`
    3.1, each phone's best candidate               `choice.best_candidate`
Section 5, the poly optimized multi-duration HMM (POMD)
    Figure 4, whole models in parallel             `combine.combine`

Our reading, where the paper is silent: tokens are cut by a model with skips, since three states
leave none under three frames; T-2's skip passes over its middle state (our copy lacks figure 3);
and the paths are entered in proportion to their tokens.

Our default, which is not in the paper
    - In topology T-4 a token can take only the path of its own duration, so the paths are also a
      model of duration (`shapes.bounded_shape`, `shapes.stretched_shape`). It has no skips.
    - Candidates are chosen by the likelihood of held-out tokens (`selection.Selector.likeliest`).
    - Transitions weigh more in recognition than Kaldi's self-loops do.
    - The chosen paths are trained together on whole utterances (`paths.train_together`).

Our departures in the paper's own form
    - The rates of figure 2 are smoothed, and a threshold must be statistically significant.
    - A candidate must beat the single path by more than chance gives, and its paths must fit the
      held-out tokens better than one path does (`selection.Selector._winner`).
    - One held-out set serves for the thresholds and for the choice. The paper has two.
    - Phones are recognised with a bigram, not with syllable constraints.
    - A path starts from the source model and is held to it by a prior (`adaptation`). The source
      may be any model; the paper's are phonetic tied mixtures.
"""
