"""The weights of the 1s2s2p ⁴P state from Li to Ne⁷⁺.

python examples/isoelectronic.py [TERMS [CHART]]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import pyshapes
from pyshapes.plot.figures import typeset

terms = int(sys.argv[1]) if len(sys.argv) > 1 else 129
charges, blocks = range(3, 11), [0, 1, 2, 4, 5, 6, 7, 10]  # 3, 8 and 9 equal 0, 6 and 7

print("| Z | energy |", *(f"w{k} |" for k in blocks))
print("|--:" * (len(blocks) + 2) + "|")
weights = []
for charge in charges:
    expansion = pyshapes.ecg.optimize(terms, charge=charge)
    weights.append(pyshapes.block_weights(expansion).weights[blocks])
    print(
        f"| {charge} | {expansion.energy(charge):.6f} |",
        *(f"{w:.3e} |" for w in weights[-1]),
        flush=True,
    )

if len(sys.argv) > 2:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    ax = figure.add_subplot(xlabel="nuclear charge", ylabel="weight, over that in lithium")
    for k, curve in zip(blocks, np.transpose(weights), strict=True):
        label = f"{typeset(pyshapes.system().block_labels[k])}, {curve[0]:.2g}"
        ax.plot(charges, curve / curve[0], "o-", markersize=4, label=label)
    ax.legend(title="in lithium", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    pyshapes.plot.save(figure, sys.argv[2])
