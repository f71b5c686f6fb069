import pytest
from support.bench import array
from support.release import NODES, RELEASES, node_interface, recorded

from rolling_joint_ros import Solver, load_mechanism

each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


@each_release
@pytest.mark.parametrize("executable", NODES)
def test_a_node_keeps_its_topics_services_parameters_and_defaults(bench, folder, executable):
    old = recorded(folder, "nodes")[executable]
    new = node_interface(bench, executable, folder / "paper.yaml", old)
    assert {name: new.get(name, "gone") for name in old} == old


@each_release
@pytest.mark.parametrize("name", ["new", "stretching", "cam"])
def test_a_released_file_starts_the_node(bench, folder, name):
    bench.spawn("solver_node", folder / f"{name}.yaml")
    bench.send("tendon_tensions", array(4, 3))
    bench.expect(Solver(load_mechanism(folder / f"{name}.yaml")).solve_tensions([4, 3]))
