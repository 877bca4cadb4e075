"""What is installed, and the examples in the manual."""
import os
import re
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import PROGRAM, ROOT, SANITIZED, base, customer, looped, outer, run, write_config

pytestmark = pytest.mark.skipif(SANITIZED, reason="a sanitized build is not what is installed")


def page(name):
    return (ROOT / f"docs/{name}.md").read_text()


@pytest.fixture(scope="module")
def installed():
    """Not under pytest's directory, which other users cannot enter."""
    with tempfile.TemporaryDirectory() as root:
        subprocess.run(["meson", "install", "-C", Path(PROGRAM).parent, "--no-rebuild", "--quiet", "--destdir", root],
                       check=True)
        os.chmod(root, 0o777)
        yield Path(root)


def test_the_installed_program_forwards_without_root(installed):
    (program,) = installed.rglob("bin/srv6fwd")
    config = base()
    config["ports"][0]["device"] = looped(installed, [outer("fcbb:bb00:1:2::") / customer()])
    user = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    text = subprocess.check_output([program, "run", write_config(installed / "c.yaml", config), "--duration", "0.2",
                                    "--json"], cwd=installed, env={"XDG_RUNTIME_DIR": installed}, text=True, **user)
    assert re.search(r'"tx": [1-9]', text)


def test_the_library_example_builds_against_an_installation(installed, tmp_path):
    (description,) = installed.rglob("libcsid.pc")
    code, output = re.search(r"```c\n(.*?)```.*?```\n(.*?)```", page("libcsid"), re.S).groups()
    (tmp_path / "example.c").write_text(code)
    env = {**os.environ, "PKG_CONFIG_PATH": description.parent, "PKG_CONFIG_SYSROOT_DIR": installed,
           "LD_LIBRARY_PATH": description.parent.parent}
    assert subprocess.check_output("cc -Wall -Werror example.c $(pkg-config --cflags --libs libcsid) && ./a.out",
                                   shell=True, cwd=tmp_path, env=env, text=True) == output


@pytest.mark.parametrize("line, offers", [("re", "replay reload"), ("replay --o", "--out-dir"), ("show ro", "routes"),
                                          ("bench un-", "un-28 un-ecmp un-vlan")])
def test_bash_completion(installed, line, offers):
    (script,) = installed.rglob("completions/srv6fwd")
    complete = f"""source {script}; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _srv6fwd "$1" "${{@: -1}}" "${{@: -2:1}}"; echo "${{COMPREPLY[*]}}" """
    assert subprocess.check_output(["bash", "-c", complete, "-", PROGRAM, *line.split()], text=True).strip() == offers


def test_the_manuals_examples_are_true(tmp_path):
    examples = re.findall(r"```console\n\$ srv6fwd (.*?)\n(.*?)```", page("commands"), re.S)
    assert examples
    for line, output in examples:
        assert run(*line.split(), cwd=ROOT).stdout == output
    run("check", write_config(tmp_path / "c.yaml", re.search(r"```yaml\n(.*?)```", page("configuration"), re.S)[1]))


def test_the_manual_names_every_command_and_drop():
    commands = re.findall(r"^  ([a-z]+) ", run("--help").stdout, re.M)
    assert commands == re.findall(r"^## (.*)", page("commands"), re.M)
    drops = re.findall(r'X\(\w+, "([a-z-]+)"', (ROOT / "src/datapath/drops.h").read_text())
    assert drops == re.findall(r"^\| `([a-z-]+)` \|", page("behaviors"), re.M)


def test_the_guide_prints_the_files_that_the_lab_uses():
    printed = re.findall(r"```(?:sh|yaml|frr)\n(.*?)```", page("guides/frr"), re.S)
    for name, text in zip(("prepare.sh", "pe1.yaml", "pe1.conf"), printed[:3], strict=True):
        assert re.sub(r"\A#!.*\n#.*\n", "", (ROOT / "config/frr" / name).read_text()) == text


def test_the_manuals_links_and_names_lead_somewhere():
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
            text = (path.parent / file if file else path).read_text()
            headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", line).replace(" ", "-") for line in headings], path
    code = "".join(path.read_text() for pattern in ("src/**/*.[ch]", "include/*.h") for path in ROOT.glob(pattern))
    functions = re.findall(r"`(\w+\()\)`", page("architecture") + page("CONTRIBUTING"))
    assert len(functions) > 20 and [name for name in functions if name not in code] == []
