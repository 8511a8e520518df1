"""What a second run reuses, and what it does again."""

import json
import shutil

import numpy as np
import pytest

import allocgym
from allocgym.bench.running import store
from allocgym.bench.running.attachments import attach
from tests.bench.suite_tools import run_here, scores

BASE = """
bounds = []
episodes = 40
seed = 0
samples = 3
seeds = [5]
policies = ["offline-prices:resolves=0"]
[[grid]]
problem = "matching"
keywords = { horizon = 6 }
"""


def test_a_second_run_does_only_what_is_missing(tmp_path):
    first = run_here(tmp_path, BASE)
    second = run_here(tmp_path, BASE.replace("horizon = 6", "horizon = [6, 9]"), policies="myopic")
    assert (first.computed, second.computed, second.reused) == (1, 3, 1)
    assert first.results[0].items() <= second.results[0].items()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("episodes = 40", "episodes = 41"),
        ("seed = 0", "seed = 1"),
        ("samples = 3", "samples = 4"),
        ("[5]", "[6]"),
        ("resolves=0", "resolves=1"),
        ("horizon = 6", "horizon = 7"),
        ("horizon = 6 }", "horizon = 6 }\nfit_on = { demand = 'markov' }"),
    ],
)
def test_a_changed_configuration_is_not_reused(tmp_path, old, new):
    run_here(tmp_path, BASE)
    assert run_here(tmp_path, BASE.replace(old, new)).reused == 0
    assert run_here(tmp_path, BASE).reused == 1


def test_a_new_label_is_no_new_configuration(tmp_path):
    run_here(tmp_path, BASE)
    labelled = BASE.replace('["offline', '[{ label = "P", policy = "offline').replace(
        '0"]', '0" }]'
    )
    run = run_here(tmp_path, labelled)
    assert (run.reused, run.results[0]["policy"]) == (1, "P")


def test_a_changed_problem_file_is_not_reused(tmp_path):
    problem = allocgym.load("matching")
    text = "bounds = []\nepisodes = 40\npolicies = 'myopic'\n[[grid]]\nproblem = 'p.json'"
    problem.save(tmp_path / "p.json")
    before = run_here(tmp_path, text).results[0]["mean"]
    problem.replace(rewards=2 * problem.rewards).save(tmp_path / "p.json")
    assert run_here(tmp_path, text).results[0]["mean"] == pytest.approx(2 * before)


def test_a_change_in_a_module_that_a_policy_imports_is_seen(tmp_path):
    text = BASE.replace("offline-prices:resolves=0", "own.Picky")
    assert run_here(tmp_path, text).results[0]["details.floor"] == 0.5
    assert run_here(tmp_path, text).reused == 1
    (tmp_path / "own_limits.py").write_text("FLOOR = 0.25\n")
    assert run_here(tmp_path, text).results[0]["details.floor"] == 0.25


def test_a_package_brings_what_it_imports_and_no_more(tmp_path):
    sources = {
        "lab/__init__.py": "",
        "lab/rules/mine.py": "import json, numpy\nfrom ..shared import x\nfrom . import near",
        "lab/rules/near.py": "def f():\n    import aside",
        "lab/shared.py": "x = 1",
        "aside.py": "",
    }
    for name, source in (sources | {"lab/unused.py": ""}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source)
    assert attach("lab.rules.mine.Mine", [tmp_path]).files.keys() == sources.keys()


def test_a_retrained_agent_is_not_reused(tmp_path):
    text = "bounds = []\nepisodes = 40\npolicies = 'agent'\n[[grid]]\nproblem = 'matching'"
    allocgym.train("matching", "tuned-balance", steps=1, out=tmp_path / "agent")
    assert [run_here(tmp_path, text).reused for _ in range(2)] == [0, 1]
    shutil.rmtree(tmp_path / "agent")
    allocgym.train("matching", "tuned-balance", steps=1, seed=1, out=tmp_path / "agent")
    assert run_here(tmp_path, text).reused == 0


def test_other_code_is_reused_only_on_request(tmp_path, monkeypatch):
    package = tmp_path / "package"
    (package / "cli").mkdir(parents=True)
    monkeypatch.setattr(store, "PACKAGE", package)
    run_here(tmp_path, BASE)
    (package / "cli/app.py").write_text("new = 1")
    assert run_here(tmp_path, BASE).reused == 1
    (package / "version.py").write_text("new = 1")
    assert run_here(tmp_path, BASE, ignore_code_changes=True).reused == 1
    assert "earlier code" in (tmp_path / "out/report.html").read_text("utf-8")
    assert run_here(tmp_path, BASE).reused == 0


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:99], lambda text: "[]", lambda text: text.replace('"mean": ', '"mean": 1')],
)
def test_a_damaged_record_is_computed_again(tmp_path, damage):
    first = run_here(tmp_path, BASE)
    (file,) = (tmp_path / "out/cells").iterdir()
    file.write_text(damage(file.read_text()))
    second = run_here(tmp_path, BASE)
    assert (second.computed, scores(second)) == (1, scores(first))


def test_a_failure_is_tried_again(tmp_path):
    text = BASE.replace("offline-prices:resolves=0", "own.Broken")
    assert len(run_here(tmp_path, text).failures) == 1
    (tmp_path / "mended").touch()
    assert run_here(tmp_path, text).failures == []


def test_a_record_states_its_configuration_and_versions(tmp_path):
    cell = run_here(tmp_path, BASE).results[0]["cell"]
    record = json.loads((tmp_path / f"out/cells/{cell}.json").read_text())
    wanted = {"episodes": 40, "test_seed": 0, "seed": 5, "samples": 3}
    assert wanted.items() <= record["config"].items()
    assert record["config"]["problem_digest"] == allocgym.load("matching", horizon=6).digest
    assert record["versions"]["numpy"] == np.__version__
