import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent / "support"))
sys.path.append(str(Path(__file__).parents[1] / "scripts/measure"))
sys.path.append(str(Path(__file__).parents[1] / "evpn"))
pytest.register_assert_rewrite("collectors", "evpn_lab", "harness", "lab", "namespaces", "stamp", "twins")

import collectors  # noqa: E402
import harness  # noqa: E402
import lab  # noqa: E402
import namespaces  # noqa: E402


def pytest_configure(config):
    config.addinivalue_line("markers", "long: is slow or sensitive to load, so only scripts/test --all runs it")


@pytest.fixture
def replay(tmp_path):
    return lambda config, frames, port="core": harness.replay(tmp_path, config, frames, port)


@pytest.fixture
def start_node(tmp_path):
    """Starts forwarders, and afterwards requires that each stops cleanly."""
    nodes = []

    def start(config, prefix=()):
        nodes.append(harness.Node(tmp_path / f"node{len(nodes)}", config, prefix))
        return nodes[-1]

    yield start
    for node in nodes:
        node.stop()


@pytest.fixture
def restart(tmp_path):
    """Starts a node with one state file, after killing the last one."""
    nodes = []

    def start(config=None, path=tmp_path / "state"):
        for node in nodes:
            node.kill()
        config = config or harness.base()
        config["dataplane"] = {**config.get("dataplane", {}), "state-file": str(path)}
        nodes[:] = [harness.Node(tmp_path / "node", config)]
        return nodes[0]

    yield start
    for node in nodes:
        node.stop()


@pytest.fixture
def start_lab(tmp_path):
    """Starts a lab, in place of the test's last one."""
    labs = []

    def start(configs):
        while labs:
            labs.pop().close()
        labs.append(lab.Lab(tmp_path, configs))
        return labs[-1]

    yield start
    for running in labs:
        running.close()


@pytest.fixture
def site(tmp_path):
    made = namespaces.Site(tmp_path)
    yield made
    made.close()


@pytest.fixture
def judges():
    made = collectors.Collectors()
    yield made
    made.close()
