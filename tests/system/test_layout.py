"""The rules of docs/architecture.md for who may include whom."""
import re
from graphlib import TopologicalSorter

from harness import ROOT

SOURCE = ROOT / "src"
FOLDERS = re.findall(r"^subdir\('(\w+)'\)", (SOURCE / "meson.build").read_text(), re.M)


def includes():
    for path in SOURCE.rglob("*.[ch]"):
        for name in re.findall(r'^#include "(.*)"', path.read_text(), re.M):
            for found in (path.parent / name, SOURCE / name):
                if found.exists():
                    yield path.relative_to(SOURCE), found.resolve().relative_to(SOURCE)
                    break


def test_each_folder_uses_only_those_before_it():
    assert [(user, used) for user, used in includes()
            if FOLDERS.index(used.parts[0]) > FOLDERS.index(user.parts[0])] == []


def test_no_headers_include_one_another_in_a_circle():
    order = TopologicalSorter()
    for user, used in includes():
        order.add(user, used)
    assert len(list(order.static_order())) > 100


def reached_from(folder):
    """Every file that the folder includes, directly or not."""
    edges = list(includes())
    reached = {user for user, _ in edges if user.is_relative_to(folder)}
    while more := {used for user, used in edges if user in reached} - reached:
        reached |= more
    return reached


def test_the_datapath_does_not_see_the_model():
    assert {path.parts[0] for path in reached_from("datapath")} == {"base", "csid", "fib", "datapath"}


def test_the_fast_path_meets_the_slow_path_in_one_file():
    assert {str(user) for user, used in includes() if used.is_relative_to("datapath/slow")
            and user.parts[:2] in (("datapath", "fast"), ("datapath", "common"))} == {"datapath/fast/to_slow_path.c"}


def test_only_the_folders_that_need_dpdk_or_yaml_see_them():
    def users(pattern):
        return {path.relative_to(SOURCE).parts[0] for path in SOURCE.rglob("*.[ch]")
                if re.search(pattern, path.read_text(), re.M)}

    assert users("^#include <yaml") == {"yaml"}
    assert users("^#include <rte_").isdisjoint(FOLDERS[:FOLDERS.index("datapath")])
