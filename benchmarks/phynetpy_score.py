"""Print the seconds that PhyNetPy takes to score gene trees on a network, and the score. Run by benchmarks.peers."""

import sys
import time
from pathlib import Path

from phynetpy import Network
from phynetpy.criteria import Likelihood
from phynetpy.data import GeneTrees
from phynetpy.infer import score
from phynetpy.models import MSC

genes, network = (Path(name).read_text().strip() for name in sys.argv[1:])
trees, parsed = GeneTrees.from_newick(genes.split()), Network.from_newick(network)
started = time.perf_counter()
value = score(parsed, trees, model=MSC(), criterion=Likelihood())
print(time.perf_counter() - started, value)
