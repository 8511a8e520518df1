"""Problem files, good and bad."""

import json
import pickle

import pytest

import allocgym
from tests.random_matching import random_problem

GOOD = {
    "format": 1,
    "kind": "matching",
    "resources": ["north", "south"],
    "types": ["a", "b", "c"],
    "rewards": [[1.0, 0.4, None], [0.2, 0.9, 0.7]],
    "arrivals": {"model": "independent", "probabilities": [[0.5, 0.3, 0.2], [0.1, 0.1, 0.6]]},
    "stock": [2, 1],
    "may_reject": True,
}


def independent(probabilities):
    return {"arrivals": {"model": "independent", "probabilities": probabilities}}


@pytest.mark.parametrize("seed", range(24))
def test_every_model_and_limit_survives_a_file_and_a_pickle(seed, tmp_path):
    problem = random_problem(seed)
    problem.save(tmp_path / "p.json")
    for again in (allocgym.load(tmp_path / "p.json"), pickle.loads(pickle.dumps(problem))):
        assert again == problem
        assert (again.rewards == problem.rewards).all()
        assert again.arrivals.expected_demand == pytest.approx(problem.arrivals.expected_demand)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
def test_the_documented_file_opens_in_any_unicode(encoding, tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(GOOD), encoding)
    assert allocgym.load(tmp_path / "p.json").to_dict() == GOOD | {"name": ""}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"stock": [2, -1]}, "stock[1] must not be negative"),
        ({"stock": [2, 1.5]}, "stock[1] must be a whole number"),
        ({"rewards": [[1, 1, float("nan")], [1, 1, 1]]}, "rewards[0][2] must be a number, not NaN"),
        ({"rewards": [[1, 1], [1, 1]]}, "rewards must have shape 2 x 3, but has 2 x 2"),
        ({"rewards": [[1, 1, 1], [1, 1]]}, "rewards[1] has shape 2"),
        (independent([[1.2, 0, 0]]), "probabilities[0][0] must be at most 1"),
        (independent([[0.6, 0.6, 0]]), "probabilities[0] must sum to at most 1"),
        (independent([[0.5, 0.5]]), "for 2 types, but the problem has 3"),
        ({"may_rejct": True}, "Did you mean 'may_reject'?"),
        ({"arrivals": {"model": "markof"}}, "Did you mean 'markov'?"),
        ({"stocking": {"units": 3}}, "exactly one of 'stock'"),
        ({"resources": ["x", "x"]}, "the name 'x' twice"),
        ({"format": 2}, "format version 2 is newer"),
        ({"kind": "matchng"}, "Did you mean 'matching'?"),
    ],
)
def test_a_bad_file_exits_with_its_cause(changes, cause, tmp_path, command):
    (tmp_path / "p.json").write_text(json.dumps(GOOD | changes))
    finished = command("evaluate", tmp_path / "p.json")
    assert (finished.status, finished.out) == (2, "")
    assert cause in finished.err and "p.json" in finished.err


def test_a_truncated_file_is_called_that(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(GOOD)[:150])
    with pytest.raises(allocgym.InputError, match="truncated"):
        allocgym.load(tmp_path / "p.json")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "p.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(allocgym.InputError, match="No space left"):
        allocgym.load("matching").save(tmp_path / "p.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("p.json", "old")]


def test_a_problem_cannot_be_changed():
    problem = allocgym.load("matching")
    with pytest.raises(ValueError, match="read-only"):
        problem.rewards[0, 0] = 5
    with pytest.raises(AttributeError):
        problem.may_reject = False
