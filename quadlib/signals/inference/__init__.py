"""One explanation fitted to a record: its path, its parameters, its score and its misfit."""
