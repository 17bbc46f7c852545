"""Stage 4: levels that recur. One hidden Markov model serves a record, channels and traces."""
