"""Feature-dependent successive state splitting (FD-SSS): a scalar HMnet for each feature.

The paper proposes feature-dependent allophone clustering (FD-AC), and FD-SSS as its implementation.
Our copy shows no title or authors, only the DOI 10.21437/ICSLP.2000-102. The asynchronous nets and
their splitting are those of `pyhmm.methods.sss`, called `sss` below, on one feature at a time.

The algorithm of section 2.1 and figure 4
    Step 1, one state for each feature          `nets.initial_feature_nets`
    Step 2, the best split among all the nets   `sss.engine.grow`, `sss.engine.best_split`
    Step 2, the contextual domain               `sss.splits.splits_by_question`
    Step 2, the temporal domain                 `sss.splits.split_in_time`
    Step 2, the gain G(s, q1, q2)               `sss.splits.expected_log_likelihood`
    Step 3, splitting and retraining            `sss.net.Net.divide`
    Step 4, until the preset size               `nets.grow_feature_nets`
    Step 5, clustering the transition timings   `timing.share_boundaries`, `timing.place_on_slots`
    Step 5, the asynchronous-transition HMM     `compose.compose_model`
    Retraining it with its scalars tied         `pyhmm.train.update.update_scalars`
Elsewhere in the paper
    Figure 3, the synchronous type              `synchronous`; its steps 2 to 4 are in `trees`
    Table 1, the ML-SSS baseline                `nets.Kind.VECTOR`
    Table 1, #parameters and #states            `nets.Budget`
    Figures 7 and 8, by feature                 the command `pyhmm model-info --features true`

Our reconstruction: the gain, whose equation is cut short in our copy; step 5, which the paper
leaves to its references; and the synchronous type, which it only outlines.

Our departures
    - The gain of a scalar state leaves out the self-loop terms.
    - Contexts are split by phonetic questions, so that unseen triphones have a path.
    - Step 3 is Viterbi training inside fixed phone boundaries.
    - Silence is not split, and a split needs enough frames and enough gain.
    - Composite states that are nearly alike are tied (`compose._tying_tree`).
    - The synchronous type is the default, and has mixtures, with a net for each component.
"""
