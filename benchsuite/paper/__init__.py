"""The experiments of arXiv:2601.12281: one ordinary suite, and what is drawn from its records."""
