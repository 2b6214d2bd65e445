from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import netsearch
from netsearch.graph.wording import donor_lineage, lineage, members
from netsearch.moves.semidirected import centred, unrooted
from netsearch.pictures.canvas import text_width
from netsearch.pictures.layout import lay_out
from netsearch.pictures.marks import Marks
from netsearch.pictures.names import runs_of
from netsearch.pictures.network import network_figure, svg_text
from netsearch.pictures.placing import from_left
from netsearch.report.marking import marked_result
from tests.support import EXAMPLE, ONE_HYBRID, run

NETWORKS = {
    "stacked": "((A,((B)#H2:::0.3)#H1:::0.6),((C,#H1:::0.4),(D,#H2:::0.7)));",
    "not time-consistent": "(((A,#H2:::0.2),(B)#H1:::0.6),(((C)#H2:::0.8,D),#H1:::0.4));",
    "parallel": "(((A,B):0.0)#H1:0.3::0.98,#H1:0.0::0.02,(C,D):1);",
    "long names": f"(('{'Long name ' * 9}x',(B)#H1::100:0.7)::88,(C,#H1::64:0.3)::100);",
    "semi-directed": "(Alpha,(Beta,(Outgroup,#H1:::0.2)),(Gamma)#H1:::0.8);",
    "tangled": str(netsearch.random_network(12, 8, seed=1)),
    "large": str(netsearch.random_network(100, 5, seed=1)),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_labels_lie_inside_the_picture_and_never_overlap(name):
    network = netsearch.read_network(NETWORKS[name])
    figure = network_figure(network)
    renderer, texts = FigureCanvasAgg(figure).get_renderer(), figure.axes[0].texts
    boxes = [text.get_window_extent(renderer).padded(-1) for text in texts]
    assert {name.replace("_", " ") for name in network.taxa} <= {text.get_text() for text in texts}
    assert min(text.get_size() for text in texts) >= 6
    assert len(figure.axes[0].patches) == network.reticulations
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def _texts(network, **marks):
    return network_figure(netsearch.read_network(network), Marks(**marks)).axes[0].texts


def test_names_are_in_italics_but_for_the_parts_that_a_display_name_leaves_out():
    texts = _texts("((Poa_annua,x1),x2);", display_names={"x1": "*Poa* sp. 1", "x2": "Avena fatua"})
    styles = {text.get_text(): text.get_fontstyle() for text in texts}
    assert styles == {"Poa annua": "italic", "Poa": "italic", "sp. 1": "normal", "Avena fatua": "italic"}


def test_a_file_names_the_species_and_the_arrows_take_the_colours(tmp_path, write):
    names = write("A\tAbies alba\nB,Betula pendula, Alps\n", "names.txt")
    done = run("plot", ONE_HYBRID, "-o", tmp_path / "n.svg", "--names", names, "--colours", "#123456")
    drawn = (tmp_path / "n.svg").read_text()
    assert all(each in drawn for each in ("Abies alba", "Betula pendula, Alps", "#123456")) and "#0072b2" not in drawn
    assert "does not list C" in done.stderr and "line 2 has 3 columns" in done.stderr
    for options, cause in (({"colours": "bleu"}, "bleu is no colour"), ({"names": {"Z": "z"}}, "names none")):
        with pytest.raises(netsearch.InputError, match=cause):
            netsearch.plot(ONE_HYBRID, tmp_path / "n.svg", **options)


@pytest.mark.parametrize("seed", range(4))
def test_each_length_lies_on_its_own_branch_and_off_the_arrowheads(seed):
    network = netsearch.random_network(13, 3, seed=seed)
    lengths = [round(0.11 + 0.01 * at, 2) for at in range(len(network.edges))]
    network = network.with_parameters(lengths, [edge.gamma for edge in network.edges])
    axes = network_figure(network, Marks(lengths=True)).axes[0]
    places = {text.get_text(): text.get_position() for text in axes.texts}
    layout = lay_out(network)
    points = from_left(layout, [runs_of(name) for name in network.taxa], True).points
    for edge in (each for at, each in enumerate(network.edges) if at not in layout.minor):
        (x, y), width = places[f"{edge.length:g}"], text_width(f"{edge.length:g}", 6)
        assert points[edge.parent][0] < x < x + width < points[edge.child][0] and abs(y - points[edge.child][1]) < 5
        heads = (points[node] for node in network.hybrid_nodes)
        assert not any(x - 1 < left < x + width + 1 and abs(y - top) < 5 for left, top in heads)


def test_an_overview_says_what_it_leaves_out_and_keeps_every_reticulation(tmp_path):
    network = netsearch.random_network(200, 3, seed=1)
    netsearch.plot(network, tmp_path / "overview.svg", overview=True)
    text = (tmp_path / "overview.svg").read_text()
    drawn = sum(f">{name}<" in text for name in network.taxa)
    assert 30 < drawn < 50 and f"{drawn} of the 200 species" in text and all(f">H{at} " in text for at in (1, 2, 3))
    with pytest.raises(netsearch.InputError, match="cannot have --lengths"):
        netsearch.plot(network, tmp_path / "overview.svg", overview=True, lengths=True)


def test_branches_to_scale_are_in_proportion_and_one_too_long_to_measure_is_no_number():
    tree = "(((((A,B):0.5,C):2,D):1,E):10,F);"
    axes = network_figure(netsearch.read_network(tree), Marks(to_scale=True, lengths=True)).axes[0]
    left = {text.get_text(): text.get_position()[0] for text in axes.texts}
    assert (left["C"] - left["D"]) / (left["A"] - left["C"]) == pytest.approx(4)
    assert "long" in left and "10" not in left


def test_an_unfinished_run_is_drawn_as_one():
    stored = netsearch.infer(EXAMPLE, max_reticulations=0, seed=1, jobs=1).to_dict()
    for is_finished in (True, False):
        assert ("UNFINISHED" in svg_text(*marked_result(stored | {"finished": is_finished}))) != is_finished


def test_donor_and_recipient_are_drawn_side_by_side():
    network = netsearch.read_network("(((A,#H1:::0.3),(B,C)),((D,E),((F)#H1:::0.7,G)));")
    rows = dict(zip(network.taxa, lay_out(network).row))
    assert abs(rows["A"] - rows["F"]) == 1


def test_names_stay_editable_text_in_an_svg(tmp_path):
    names = ["<script>alert(1)</script>", "$x^2$", "a&b"]
    run("plot", "(('{}','{}'),'{}');".format(*names), "-o", tmp_path / "n.svg")
    assert {
        text.text for text in ElementTree.parse(tmp_path / "n.svg").iter("{http://www.w3.org/2000/svg}text")
    } == set(names)


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_other_formats(suffix, start, tmp_path):
    netsearch.plot(ONE_HYBRID, tmp_path / f"n.{suffix}")
    assert (tmp_path / f"n.{suffix}").read_bytes().startswith(start)


def test_a_network_shows_itself_in_a_notebook():
    assert "H1 0.3" in netsearch.read_network(ONE_HYBRID)._repr_svg_()


def labels(network, **marks):
    return [text.get_text() for text in network_figure(network, Marks(**marks)).axes[0].texts]


def test_a_hundred_taxa_fit_in_a_column_of_a_page():
    network = netsearch.random_network(100, 5, seed=1)
    width, height = 25.4 * network_figure(network).get_size_inches()
    assert width <= 85.1 and height <= 245
    assert 25.4 * network_figure(unrooted(centred(network))).get_size_inches()[0] <= 100


@pytest.mark.parametrize("outgroup", [None, "D"])
def test_the_tags_of_a_file_are_kept(outgroup):
    assert {"H1 0.4", "H2 0.3"} <= set(labels(netsearch.read_network(NETWORKS["stacked"], outgroup=outgroup)))
    text = "((A,#LGT7:::0.1),((B)#LGT7:::0.9,((C,#H25:::0.2),((D,#H3:::0.3),((E)#H3:::0.7,(F)#H25:::0.8)))));"
    assert {"LGT7 0.1", "H25 0.2", "H3 0.3"} <= set(labels(netsearch.read_network(text, outgroup=outgroup and "A")))


def test_an_arrow_from_an_unsampled_lineage_keeps_clear_of_the_tree():
    network = netsearch.read_network("((((A)#H1:1::0.8,B):1,C):1,#H1:3::0.2);")
    lines = network_figure(network).axes[0].lines
    arrow = max(lines, key=lambda line: len(line.get_xydata())).get_xydata()
    tree = [line.get_xydata() for line in lines if line.get_linewidth() < 1]
    dots = np.vstack([np.linspace(*line[index : index + 2], 200) for line in tree for index in range(len(line) - 1)])
    assert np.mean(np.linalg.norm(arrow[:, None] - dots, axis=2).min(axis=1) < 2) < 0.15


def test_doubt_shows_without_colour():
    network = netsearch.read_network(ONE_HYBRID)
    firm, doubted = (svg_text(network, Marks({network.hybrid_nodes[0]: each})) for each in (True, False))
    assert "dasharray" not in firm and doubted.count("dasharray") == 2 and "tentative" in doubted


def test_lengths_and_the_lack_of_a_root_are_written():
    assert {"0.4", "0.6"} <= set(labels(netsearch.read_network(ONE_HYBRID), lengths=True))
    assert "0.4" not in labels(netsearch.read_network(ONE_HYBRID))
    assert "The root is not known." in labels(netsearch.read_network(NETWORKS["semi-directed"]))


def test_a_control_character_leaves_the_svg_valid(tmp_path):
    netsearch.plot("(('a\x01b',B),C);", tmp_path / "n.svg")
    assert "a\ufffdb" in [text.text for text in ElementTree.parse(tmp_path / "n.svg").iter()]


def test_a_picture_is_written_through_a_link(tmp_path):
    (tmp_path / "link.svg").symlink_to(tmp_path / "real.svg")
    netsearch.plot(ONE_HYBRID, tmp_path / "link.svg")
    assert (tmp_path / "link.svg").is_symlink() and "<svg" in (tmp_path / "real.svg").read_text()


def test_clades_have_names_that_can_be_found():
    tree = netsearch.read_network("(((((a,b),c),((d,e),f)),((g,h),(i,j))),k);")
    assert members(tree, tree.cluster_of("abc")) == "a, b and c"
    assert members(tree, tree.cluster_of("abcdef")) == "the 6-species clade spanned by a and d"
    assert lineage(tree, tree.cluster_of("abcdefghij")) == "the ancestor of all species but k"
    assert lineage(unrooted(tree), tree.cluster_of("gh")) == "the branch that leads to g and h"
    assert donor_lineage(tree, tree.cluster_of("g")) == "a relative of g"
    assert donor_lineage(tree, 0) == "a lineage with no other sampled descendant"


def test_a_very_long_name_is_shortened(tmp_path):
    netsearch.plot(f"(({'x' * 45_000}end,B),C);", tmp_path / "n.png")
    netsearch.plot(f"(({'x' * 45_000}end,B),C);", tmp_path / "n.svg")
    assert f">{'x' * 50}\u2026{'x' * 46}end<" in (tmp_path / "n.svg").read_text()
