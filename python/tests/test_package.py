"""The installed package: its files, stubs and docstrings, and the code on its page of the manual."""

import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import cslr

ROOT = Path(__file__).resolve().parents[2]


def python(*arguments, folder=None):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_it_is_a_typed_abi3_wheel_with_the_workspaces_version():
    version = re.search(r'^version = "(.*)"', (ROOT / "Cargo.toml").read_text(), re.MULTILINE)[1]
    assert cslr.__version__ == metadata.version("cslr") == version
    assert "-abi3-" in metadata.distribution("cslr").read_text("WHEEL")
    assert {"py.typed", "_cslr.pyi"} <= {file.name for file in metadata.files("cslr")}


def test_the_stubs_match(tmp_path):
    assert "Success" in python("-m", "mypy.stubtest", "cslr", folder=tmp_path).stdout


def test_everything_public_has_a_docstring():
    things = [getattr(cslr, name) for name in cslr.__all__]
    classes = [thing for thing in things if isinstance(thing, type)]
    members = [member for kind in classes for name, member in vars(kind).items() if name[0] != "_"]
    assert len(members) > 25
    assert [thing for thing in (cslr, *things, *members) if not thing.__doc__] == []


def test_it_has_every_call_of_the_fortran_module():
    source = (ROOT / "fortran/cslr.f90").read_text()
    lists = re.findall(r"^    (?:procedure :: ([\w, ]+)$|generic :: (\w+) =>)", source, re.MULTILINE)
    calls = {name for plain, generic in lists for name in (plain or generic).split(", ")}
    # The class itself is `init`, and a transposed view does the work of `set_order`. Python has no team to lend.
    assert calls - set(dir(cslr.Solver)) == {"init", "set_order", "lend_threads"}


def test_the_log_is_silent_until_it_is_asked_for():
    warn = "import logging, cslr; logging.getLogger('cslr').warning('heard')"
    assert python("-c", warn).stderr == ""
    assert "heard" in python("-c", "import logging; logging.basicConfig();" + warn).stderr


def test_the_manuals_first_step_prints_what_it_says():
    code = re.search(r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.MULTILINE | re.DOTALL)[1]
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert promised
    assert python("-c", code).stdout.splitlines() == promised
