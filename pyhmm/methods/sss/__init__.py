"""Multi-path hidden Markov networks (HMnets), by three-domain successive state splitting (SSS).

The paper extends phonetic decision tree SSS (PDT-SSS), which splits states in context and in time,
with a third domain, the environment. Our copy of it shows neither title nor authors.

The algorithm of section 3
    Step 1, context-dependent statistics by gender   `tokens.collect_tokens`
    Step 2, the questions                            `phone_nets.phone_questions`,
                                                     `phone_nets.environment_questions`
    Step 2, the context-independent prototypes       `phone_nets.initial_nets`
    Step 3, the state with "maximum distribution"    `engine.grow`, by `splits.width`
    Step 3, context and environment splits           `splits.splits_by_question`
    Step 3, the split in time                        `splits.split_in_time`
    Step 3, the Bhattacharyya distance               `splits.bhattacharyya`
    Step 4, the best domain                          `engine.best_split`
    Step 4, re-estimation                            `net.Net.divide`, `kernels.resegment`
    Step 5, repeating and stopping                   `engine.grow`
    Then Baum-Welch and more mixture components      `phone_nets.make_model`, then
                                                     `pyhmm.train.trainer.reestimate`
    All the steps in order                           `pyhmm.steps.sss.train_sss`
Elsewhere in the paper
    Figure 2, the three domains                      `net.Domain`, `net.Net.divide`
    Figure 3, a phone's net                          `net.Net`; `net_file`, `drawing` show it
    Table 2, the tied list of paths                  `paths.path_table`
    Section 2, the search picks a path               `paths.parallel_chains`
    Table 1, triphones, extriphones, P = 2 paths     `baselines`
    Section 4.1, at most six states on a path        `net.Net.max_length`
    Equation 1, accuracy                             100 less the rate of `pyhmm.scoring.counts`

Our reading, where the paper gives no formula: a state's width; that the distance is between the
two states that a split makes; and the likelihood gain, which is that of ML-SSS.

Our departures
    - By default the nets grow in context and time alone. `environments` then divides the utterances
      once for all states, judging on held-out speakers, and `held_paths` gives every state a path
      for each environment, which lasts for the utterance. `--hold phone` is the paper's form.
    - By default both the state and the domain are chosen by likelihood gain. `Growth.widest_first`
      gives the paper's criterion.
    - Step 1 trains no models. States are estimated from the aligned frames themselves, and step 4
      is Viterbi training inside fixed phone boundaries.
    - Questions are found by clustering unless the user gives some, and any utterance tag can
      define the environments.
    - A split needs enough frames, and one in time may not outgrow many of its tokens.
"""
