"""One runnable module a paper, and `study`, which runs, stores and reports many runs."""
