"""A network that chooses each user's uplink and downlink power. The beamformers follow."""

import torch


def new_network(K=4):
    layers = [torch.nn.Linear(K * K, 128), torch.nn.ReLU(), torch.nn.Linear(128, 2 * K)]
    return torch.nn.Sequential(*layers).double()


def beamformers(network, H, power):
    """For channels (draws, K, N) at unit noise."""
    gram = (H @ H.mH).abs().flatten(1)
    up, down = (power * part.softmax(1) for part in network(gram.log()).chunk(2, 1))
    W = torch.linalg.solve(torch.eye(H.shape[2]) + H.mH @ (up[:, :, None] * H), H.mH)
    return W / W.norm(dim=1, keepdim=True) * down[:, None].sqrt()
