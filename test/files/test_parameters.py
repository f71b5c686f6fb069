import numpy as np
import pytest
from support.mechanisms import ALL_EXAMPLES, PAPER, paper_keys

from rolling_joint_ros import MechanismError, Solver, load_mechanism, mechanism_from_dict
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.files.ros_rules import ros_objections
from rolling_joint_ros.files.yaml_tree import format_yaml

TEXT = PAPER.read_text()
BODY = TEXT[TEXT.index("  ros__parameters") :]
HOLES = "holes: {left: -10.0, right: 10.0}"
VARIANTS = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "cp1252": ("# 30 µm\n" + TEXT).encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "integers": TEXT.replace("[0.0, ", "[0, ").replace("50.0", "50").encode(),
    "exponents": TEXT.replace("0.00008", "8e-5").encode(),
    "node name": TEXT.replace("/**", "my_snake").encode(),
    "full name": TEXT.replace("/**", "/arm/solver_node").encode(),
    "namespace": ("arm:\n  solver_node:\n  " + BODY.replace("\n", "\n  ")).encode(),
    "anchors": TEXT.replace(HOLES, "holes: *h").replace("*h", "&h " + HOLES[7:], 1).encode(),
    "merge": TEXT.replace(HOLES, "holes: {<<: *h}")
    .replace("{<<: *h}", "&h " + HOLES[7:], 1)
    .encode(),
    "other nodes": (
        TEXT + "controller_manager:\n  ros__parameters:\n    update_rate: 100\n"
    ).encode(),
}


def load(tmp_path, content):
    path = tmp_path / "mine.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_mechanism(path)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_gives_the_same_result_however_it_is_saved(tmp_path, paper, name):
    state = Solver(load(tmp_path, VARIANTS[name])).solve_tensions([3, 1])
    assert np.array_equal(state.poses, paper.solve_tensions([3, 1]).poses)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "type: arc",
            "type: ark",
            r":40: mechanism.links.cup.parent.type: unknown type 'ark'; did you mean 'arc'",
        ),
        (
            "radius: -50.0",
            "radious: -50.0",
            r":41: .*cup.parent.radious: unknown key.*did you mean 'radius'",
        ),
        ("radius: -50.0", "radius: big", r":41: .*radius: got 'big'; expected a finite number"),
        ("radius: -50.0", "radius: -50,5", r":41: .*radius: got '-50,5'; .*decimal point"),
        ("radius: -50.0", "radius: .nan", r":41: .*radius: got nan"),
        ("radius: -50.0", "radius: true", r":41: .*radius: got True"),
        ("radius: -50.0", "radius: 0", r":41: .*radius: got 0"),
        (
            "radius: -50.0",
            "radius: 5\n            radius: 6",
            r":42: .*radius: is repeated; .* line 41",
        ),
        ("            radius: -50.0\n", "", r":39: .*cup.parent.radius: missing"),
        (
            "length_unit: mm",
            "length_unit: yard",
            r":6: mechanism.length_unit: .*'yard'.* cm, in, m, mm",
        ),
        ("length_unit: mm", "gravity: [0, 0, 0]", r":5: mechanism.length_unit: missing"),
        ("[base, wave", "[bass, wave", r":7: mechanism.chain: 'bass' .*did you mean 'base'"),
        ("range: [-15.0, 15.0]", "range: [15.0, -15.0]", r":15: .*range: got \[15.0, -15.0\]"),
        ("breaks: [0.0]", "breaks: [0.0, 1.0]", r":27: .*breaks: got \[0.0, 1.0\]; expected 1"),
        (HOLES, "holes: {left: -10.0}", r":16: .*base.parent.holes.right: missing"),
        (HOLES, "holes: {left: -10.0, rigth: 1}", r":16: .*rigth: unknown key.*'right'"),
        (
            "    mechanism:",
            "    mechanisms:",
            r":5: mechanisms: unknown key; did you mean 'mechanism'",
        ),
        ("    mechanism:", "    pretention: 2\n    mechanism:", r":5: pretention: .*'pretension'"),
        ("    mechanism:", "    wrench_links: [9]\n    mechanism:", r":5: wrench_links: got \[9\]"),
        (
            "ros__parameters",
            "ros_parameters",
            r":4: ros_parameters: did you mean 'ros__parameters'",
        ),
        (
            "      links:",
            "      tendons: {left: {last_link: 7}}\n      links:",
            r":9: .*last_link: got 7",
        ),
        ("      chain", "\tchain", r":7: is not valid YAML.*tabs"),
    ],
)
def test_an_error_gives_the_file_line_key_value_and_expectation(tmp_path, old, new, message):
    with pytest.raises(MechanismError, match="mine.yaml" + message):
        load(tmp_path, TEXT.replace(old, new, 1))


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BOMB, "aliases expanded"),
        ("a: &a [*a]", "anchor"),
        ("a: " + "[" * 5000, "nest"),
        ("#" * (8 * 2**20 + 1), "8 MiB"),
        ("", "no parameters"),
        (bytes(range(256)), "not a text file|not valid YAML"),
    ],
    ids=["alias bomb", "cycle", "depth", "size", "empty", "binary"],
)
def test_what_is_no_parameter_file_is_refused(tmp_path, content, message):
    with pytest.raises(MechanismError, match=message):
        load(tmp_path, content)


def test_a_missing_file_is_named_with_the_examples():
    with pytest.raises(MechanismError, match="papr: no such file.*did you mean 'paper'"):
        load_mechanism("papr")


def test_several_mechanisms_in_one_file_are_chosen_by_node(tmp_path):
    text = "/a/solver_node:\n" + BODY + "/b/solver_node:\n" + BODY.replace(", lens, tip]", "]")
    with pytest.raises(MechanismError, match="/a/solver_node, /b/solver_node"):
        load(tmp_path, text)
    assert len(load_mechanism(tmp_path / "mine.yaml", node="/b/solver_node").links) == 3


def test_units_scale_lengths_and_curvatures(paper):
    large = Solver(mechanism_from_dict(paper_keys() | {"length_unit": "in"})).solve_tensions([3, 1])
    assert np.allclose(large.contacts, 25.4 * paper.solve_tensions([3, 1]).contacts, 1e-9, 0)


def test_written_text_stays_text(tmp_path):
    names = ["y", "007", 'a: "b" #c', "ü", "1e3", "true"]
    values = {"mechanism.tendon_names": names, **{f"mechanism.{name}.x": 1e-5 for name in names}}
    (tmp_path / "out.yaml").write_text(format_yaml({"/**": values}), encoding="utf-8")
    assert ParameterFile(tmp_path / "out.yaml").values() == values
    assert not list(ros_objections(tmp_path / "out.yaml"))


@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_ros_has_no_objection_to_the_examples(name):
    assert not list(ros_objections(ParameterFile(name).path))


def section(name, **values):
    return f"{name}: {{ros__parameters: {values}}}\n"


@pytest.mark.parametrize("name", ["/*/tip_controller", "/arm/*", "/*/*", "/**/arm/*"])
def test_a_section_with_a_wildcard_applies(tmp_path, name):
    (tmp_path / "m.yaml").write_text(TEXT + section(name, max_tension=7))
    file = ParameterFile(tmp_path / "m.yaml")
    configuration = file.configuration("/arm/tip_controller")
    assert configuration.settings.max_tension == 7 and not configuration.warnings
    assert file.configuration("tip_controller").settings.max_tension == 1000


def test_the_geometrys_section_says_which_namespace_is_meant(tmp_path):
    text = TEXT.replace("/**", "/arm/solver_node") + section("/arm/*", pretension=3)
    (tmp_path / "m.yaml").write_text(text)
    assert ParameterFile(tmp_path / "m.yaml").configuration().settings.pretension == 3


def test_a_specific_section_keeps_its_released_say_with_a_warning(tmp_path, caplog):
    radius = {"mechanism.links.lens.child.radius": 30}
    mechanism = load(tmp_path, section("/solver_node", **radius) + TEXT)
    assert mechanism.links[3].child.curve.curvature(0) == pytest.approx(-1 / 0.03)
    assert "mine.yaml:1: mechanism.links.lens.child.radius is read in two ways" in caplog.text


def test_one_mechanisms_changes_do_not_reach_another(tmp_path):
    text = TEXT + section("/left/solver_node", **{"mechanism.chain": ["base", "tip"]})
    (path := tmp_path / "m.yaml").write_text(text)
    counts = [
        len(load_mechanism(path, node=f"/{side}/solver_node").links) for side in ("left", "right")
    ]
    assert counts == [2, 5]
