"""The parts of an evaluator: who makes the calls, what keeps the best or the front, the journal, and noise."""
