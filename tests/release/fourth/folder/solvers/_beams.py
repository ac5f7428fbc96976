import numpy as np


def zero_forcing(problem, theta):
    """With equal powers."""
    W = np.linalg.pinv(problem.channel(theta))
    return W / np.linalg.norm(W, axis=0) * np.sqrt(problem.power / problem.K)
