"""The trained network as a solver. Its weights are loaded once, off the clock."""

from pathlib import Path

import torch
from network import beamformers, new_network

from benchsuite import Answer, RisRate, Skip, solver

NETWORK = new_network()
NETWORK.load_state_dict(torch.load(Path(__file__).with_name("weights.pt"), weights_only=True))


@solver("learned", RisRate, files=["weights.pt"])
def learned(problem, ctx):
    if problem.Hd.shape != (4, 4) or problem.G is not None:
        raise Skip("it was trained for 4 users and 4 antennas, without a RIS")
    H = torch.tensor(problem.Hd[None] / problem.noise**0.5)
    with torch.no_grad():
        return Answer(W=beamformers(NETWORK, H, problem.power)[0].numpy())
