"""Former names of `phone_nets`, until their last callers have moved."""

from pyhmm.methods.sss import phone_nets

Material = phone_nets.TrainingSet
gather_material = phone_nets.collect_training_set
plant = phone_nets.initial_nets
phone_questions = phone_nets.phone_questions
environment_questions = phone_nets.environment_questions
make_model = phone_nets.make_model
