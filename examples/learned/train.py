"""Train the network on the exported draws, and answer the test set in one batch."""

import time
from pathlib import Path

import numpy as np
import torch
from solvers.network import beamformers, new_network

train, test = (np.load(next(Path("data").glob(f"*seeds0-{n}.npz"))) for n in (10199, 199))
channels = torch.tensor(train["Hd"][~np.isin(train["benchsuite_seed"], test["benchsuite_seed"])])
power = float(train["power"])

torch.manual_seed(0)
network = new_network()
optimiser = torch.optim.Adam(network.parameters(), 3e-3)
for H in channels.split(100) * 20:
    gains = (H @ beamformers(network, H, power)).abs() ** 2
    signal = gains.diagonal(dim1=1, dim2=2)
    optimiser.zero_grad()
    (-torch.log2(1 + signal / (1 + gains.sum(2) - signal)).mean()).backward()
    optimiser.step()
torch.save(network.state_dict(), "solvers/weights.pt")

began = time.perf_counter()
W = beamformers(network, torch.tensor(test["Hd"]), power).detach().numpy()
seconds = time.perf_counter() - began
np.savez("answers.npz", W=W, time_s=seconds, benchsuite_seed=test["benchsuite_seed"])
