"""Files as people write them: units in any place and case, and faults that no editor shows."""

import numpy as np
import pytest
from support.mechanisms import PAPER

from rolling_joint_ros import MechanismError, load_mechanism
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.files.drawings.profile import read_points


@pytest.mark.parametrize(
    "text",
    [
        "1,,2\n3,,4\n",
        ",1,,2,,0\n,3,,4,,0\n",
        "x,y\nmm,cm\n1,0.2\n3,0.4\n",
        "x;;y\n(mm);;(mm)\n1;;2\n3;;4\n",
        "across,up\nmm,mm\n1,2\n3,4\n",
        "x,y\n1 mm,0.2cm\n0.003 m,4 MM\n",
        "1 mm;2,0 mm\n3 mm;4 mm\n",
    ],
)
def test_a_table_of_points_may_have_empty_columns_and_units_anywhere(tmp_path, text):
    (path := tmp_path / "p.csv").write_text(text)
    assert np.allclose(read_points(path, 1e-3)[0], [[0.001, 0.002], [0.003, 0.004]])


def changed(folder, old, new):
    assert old in (text := PAPER.read_text(encoding="utf-8"))
    (folder / "m.yaml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return folder / "m.yaml"


def test_the_unit_of_length_may_be_in_capitals(tmp_path):
    path = changed(tmp_path, "length_unit: mm", "length_unit: MM")
    assert np.array_equal(load_mechanism(path).rest_lengths, load_mechanism("paper").rest_lengths)
    assert main(["export", str(path), "-o", str(tmp_path / "out")]) == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[0.0, -10.0]", "[0.0, '-10.0']", "a number in quotes is text"),
        ("    mechanism:", '    max_tension: "40"\n    mechanism:', "a number in quotes is text"),
        ("length_unit: mm", "length_unit:\xa0mm", "has a no-break space"),
        ("length_unit: mm", "length_unit: mm\xa0", "has a no-break space"),
        ("      length_unit", "\xa0     length_unit", "has a no-break space"),
        ("ros__parameters:", "ros__parameters\xa0:", "has a no-break space"),
    ],
)
def test_the_error_names_a_cause_that_is_hard_to_see(tmp_path, old, new, words):
    with pytest.raises(MechanismError, match=words):
        load_mechanism(changed(tmp_path, old, new))
