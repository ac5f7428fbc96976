"""The system model of arXiv:2601.12281: arrays, channels, targets and metrics."""
