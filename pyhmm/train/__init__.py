"""Training: statistics that add up, then an update. Start reading at `trainer`.

speech       the transcribed data, in shards; `cache` keeps its features
alignment    Viterbi and forward-backward over transcripts; `archives` reads and writes them
statistics   the E step; `scenes` shares utterances among scenes
update       the M step; `mixup` then splits Gaussians
trainer      the loop over these; `checkpoints` lets it resume
systems      monophones from a `flat_start`, and triphones tied by a `tree`
tree         grown from `contexts` and `questions`, by the likelihood of `moments`
lda          and `adaptation`: transforms of the features
"""
