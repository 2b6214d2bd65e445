"""Print the seconds that PhyNetPy takes to score gene trees on a network, and the score. Run by benchmarks.peers."""

import sys
import time
from pathlib import Path

from phynetpy import BranchLengthUnit, read_newick
from phynetpy.criteria import Likelihood
from phynetpy.data import GeneTrees
from phynetpy.infer import score
from phynetpy.IO import convert_newick
from phynetpy.models import MSC

genes, text = (Path(name).read_text().strip() for name in sys.argv[1:])
trees, network = GeneTrees.from_newick(genes.split()), read_newick(convert_newick(text))
network.set_branch_length_unit(BranchLengthUnit.COALESCENT_2N)
started = time.perf_counter()
value = score(network, trees, model=MSC(), criterion=Likelihood())
print(time.perf_counter() - started, value)
