"""Random networks and gene trees, and a way to run the command line. A gene tree is nested tuples of names."""

import contextlib
import io
import json
import logging
import random
import subprocess
import sys
import tarfile
import zipfile
from itertools import product
from pathlib import Path
from unittest import mock

from hypothesis import strategies as st
from typer.testing import CliRunner

import netsearch
from netsearch.assess.simulation import draw_network
from netsearch.cli.main import Messages, app
from netsearch.trees import compact

ROOT = Path(__file__).parent.parent
EXAMPLE, EXAMPLE_NETWORK = ROOT / "examples/genes.nwk", ROOT / "examples/true.nwk"
ESTIMATED = ROOT / "examples/iqtree.treefile"
COMMAND = [sys.executable, "-m", "netsearch"]
ONE_HYBRID = "((A,(B)#H1:::0.7):0.4,(C,#H1:::0.3):0.6);"
STACKED = "((A:1,((B:1)#H2:0.2::0.3)#H1:0.1::0.6):0.5,((C:1,#H1:0.3::0.4):0.4,(D:1,#H2:0.2::0.7):0.3):0.2);"

randoms = st.randoms(use_true_random=True)


def newick(tree):
    return tree if isinstance(tree, str) else f"({','.join(map(newick, tree))})"


def loci_of(trees, **options):
    return netsearch.read_gene_trees("".join(newick(tree) + ";\n" for tree in trees), **{"rooted": True} | options)


def per_locus(trees, network, criterion="ml", **options):
    return list(netsearch.score(loci_of(trees, **options), network, criterion=criterion)[0].per_locus)


def random_tree(rng, leaves, widest=2):
    nodes = list(leaves)
    while len(nodes) > 1:
        rng.shuffle(nodes)
        width = rng.randint(2, min(widest, len(nodes)))
        nodes = [tuple(nodes[:width]), *nodes[width:]]
    return nodes[0]


def random_network(rng, taxa=(3, 6), reticulations=(0, 3), lengths=(0, 0.01, 0.3, 1, 2.5)):
    """Its lengths are not time-consistent, and its reticulations may be stacked."""
    network = draw_network(rng.randint(*taxa), rng.randint(*reticulations), rng.randrange(10**6))
    chosen = [rng.choice(lengths) * rng.uniform(0.5, 1) for _ in network.edges]
    return network.with_parameters(chosen, [edge.gamma for edge in network.edges])


def random_sample(rng, network, extra=2, missing=1):
    """Individuals, with some species doubled and some absent, and each one's species."""
    species = rng.sample(network.taxa, max(2, len(network.taxa) - rng.randint(0, missing)))
    species += rng.choices(species, k=rng.randint(0, extra))
    return {f"{name}_{index}": name for index, name in enumerate(species)}


def as_map(species_of):
    return {name: [each for each in species_of if species_of[each] == name] for name in species_of.values()}


def all_trees(parts):
    """Every rooted binary tree on some leaves or subtrees."""
    if len(parts) == 1:
        yield parts[0]
        return
    for sides in product((0, 1), repeat=len(parts) - 1):
        left = [parts[0]] + [part for part, side in zip(parts[1:], sides) if not side]
        if right := [part for part, side in zip(parts[1:], sides) if side]:
            yield from product(all_trees(left), list(all_trees(right)))


def resolutions(tree):
    if isinstance(tree, str):
        return [tree]
    return [each for children in product(*map(resolutions, tree)) for each in all_trees(children)]


def clusters(tree):
    if isinstance(tree, str):
        return {frozenset([tree])}
    below = set().union(*map(clusters, tree))
    return below | {frozenset().union(*below)}


def rootings(tree):
    """Every binary rooted tree that the tree becomes when its root is forgotten and its polytomies are resolved."""
    everyone = max(clusters(tree), key=len)

    def splits(each):
        return {frozenset([side, everyone - side]) for side in clusters(each) - {everyone}}

    wanted = splits(tree)
    return [each for each in all_trees(sorted(everyone)) if wanted <= splits(each)]


def with_noise(loci, seed, rate):
    """Newick of rooted trees in which three edges in ten have the support 30, and are at this rate resolved anew."""
    rng = random.Random(seed)

    def text(topology, is_top=False):
        if len(topology) == 1:
            return loci.individuals[ord(topology) - compact.FIRST_LEAF]
        children = rng.sample(compact.children_of(topology), 2)
        for inner, sibling in (children, children[::-1]):
            if len(inner) > 1 and not is_top and rng.random() < 0.3:
                three = [*compact.children_of(inner), sibling]
                first, second, third = map(text, rng.sample(three, 3) if rng.random() < rate else three)
                return f"(({first},{second})30,{third})100"
        return f"({','.join(map(text, children))})100"

    return "".join(text(loci.trees[tree], True) + ";\n" for tree in loci.samples.column)


def run_process(*arguments, status=0, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def run(*arguments, status=0, cwd=".", input=None):
    """In this process, which spares the seconds in which a new one loads the compiler. Any `status` may be None."""
    log, words = logging.getLogger("netsearch"), list(map(str, arguments))
    with contextlib.chdir(cwd), mock.patch.object(sys, "argv", ["netsearch", *words]):
        level, handler = log.level, Messages()
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        try:
            done = CliRunner().invoke(app, words, input=input)
        finally:
            log.removeHandler(handler)
            log.setLevel(level)
    is_refused = isinstance(done.exception, netsearch.NetsearchError)
    if done.exception and not (is_refused or isinstance(done.exception, SystemExit)):
        raise done.exception
    code, said = (2, f"{done.stderr}Error: {done.exception}\n") if is_refused else (done.exit_code, done.stderr)
    assert status in (None, code), said
    return subprocess.CompletedProcess(words, code, done.stdout, said)


def run_json(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return packed.getvalue()


def tarred(files, mode="w:gz"):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode=mode) as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()
