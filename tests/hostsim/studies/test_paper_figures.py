"""`dualeh reproduce`, and its figures against the reference table."""

import pytest

import hostsim
from hostsim.errors import InputError
from hostsim.studies.paper.figures import FIGURES
from hostsim.studies.paper.points import Point, measure
from hostsim.studies.paper.reproduction import prepare_folder
from tests.hostsim.studies.reference import REFERENCE, read_by_point, share_of_tolerance
from tests.support import dualeh, dualeh_json, needs

pytestmark = needs("gcc")


@pytest.mark.parametrize("figure", FIGURES, ids=lambda figure: figure.name)
def test_three_points_of_each_figure_agree_with_the_reference(figure):
    """The benchmark checks all the points that they share."""
    shared = [point for point in figure.points if point in REFERENCE]
    chosen = {shared[0], shared[len(shared) // 2], shared[-1]}
    assert len(chosen) == 3
    for point in chosen:
        assert share_of_tolerance(point, measure((point, 10**7, 1)).efficiency) <= 1, point


@pytest.mark.slow
def test_a_quick_look(tmp_path):
    folder = tmp_path / "new" / "figures"
    report = dualeh_json("reproduce", "-o", folder, "--slots", "1e5", "--seed", "4")
    outcomes = {claim["name"]: claim["outcome"] for claim in report["claims"]}
    assert outcomes.pop("bound") == outcomes.pop("shrinking_gap") == "holds"
    assert set(outcomes.values()) == {"not enough data"}
    assert "NOT ENOUGH DATA" in (folder / "verdicts.txt").read_text()
    assert len(read_by_point(folder / "runs.csv")) == report["runs"]
    for figure in FIGURES:
        assert list(read_by_point(folder / f"{figure.name}.csv")) == figure.points
        assert (folder / f"{figure.name}.png").read_bytes().startswith(b"\x89PNG")

    row = read_by_point(folder / "fig5.csv")[Point("anchored", 0.5, 0.2, 50, wire_flip=0.1)]
    alone = hostsim.run(
        None, {"policy.name": "anchored", "wire.flip": 0.1, "slots": 1e5, "seed": 4}
    )
    assert float(row["throughput"]) == alone.throughput

    prepare_folder(folder, force=False)  # its own files may be replaced, and no others
    (folder / "fig3.csv").write_text("mine")
    with pytest.raises(InputError, match=r"fig3\.csv exists"):
        prepare_folder(folder, force=False)


def test_bad_input_makes_no_folder(tmp_path):
    assert "slots" in dualeh("reproduce", "-o", tmp_path / "new", "--slots", "0", status=2).stderr
    assert not list(tmp_path.iterdir())
