from itertools import combinations
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import netsearch
from netsearch.pictures.layout import lay_out
from netsearch.pictures.network import network_figure
from tests.support import ONE_HYBRID, run

NETWORKS = {
    "stacked": "((A,((B)#H2:::0.3)#H1:::0.6),((C,#H1:::0.4),(D,#H2:::0.7)));",
    "not time-consistent": "(((A,#H2:::0.2),(B)#H1:::0.6),(((C)#H2:::0.8,D),#H1:::0.4));",
    "parallel": "(((A,B):0.0)#H1:0.3::0.98,#H1:0.0::0.02,(C,D):1);",
    "long names": f"(('{'Long name ' * 9}x',(B)#H1::100:0.7)::88,(C,#H1::64:0.3)::100);",
    "tangled": str(netsearch.random_network(12, 8, seed=1)),
    "large": str(netsearch.random_network(100, 5, seed=1)),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_labels_lie_inside_the_picture_and_never_overlap(name):
    network = netsearch.read_network(NETWORKS[name])
    figure = network_figure(network)
    renderer, texts = FigureCanvasAgg(figure).get_renderer(), figure.axes[0].texts
    boxes = [text.get_window_extent(renderer).padded(-1) for text in texts]
    assert set(network.taxa) <= {text.get_text() for text in texts}
    assert len(figure.axes[0].patches) == network.reticulations
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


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
