import pytest

import allocgym
from allocgym import InputError
from allocgym.problems.network.airline_file import read_airline

TEXT = """# periods
2

# flights
2
1 0 3
0 2 4

# itineraries
3
1 0 0 10.0
1 2 0 25.0
1 2 1 100.0

0\t[ 1 0 0 ]\t0.5\t[ 1 2 0 ]\t0.5\t[ 1 2 1 ]\t0.0\t
1\t[ 1 2 1 ]\t2.5E-1\t[ 1 0 0 ]\t0.25\t
"""


def test_a_file_becomes_a_problem_named_after_it(tmp_path):
    (path := tmp_path / "small.txt").write_bytes(TEXT.replace("\n", "\r\n").encode("utf-8-sig"))
    problem = allocgym.load(path)
    assert (problem.name, problem.resources) == ("small", ("1-0", "0-2"))
    assert problem.capacities.tolist() == [3, 4]
    assert [one.routes for one in problem.products] == [((0,),), ((0, 1),), ((0, 1),)]
    assert problem.revenues.tolist() == [10, 25, 100]
    assert problem.arrivals.probabilities.tolist() == [[0.5, 0.5, 0], [0.25, 0, 0.25]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# periods\n2", "3", "ends where the probabilities of period 2"),
        ("# periods\n2", "#\n1", "line 16: the file goes on"),
        ("# periods\n2", "hello", "line 1: expected the number of periods"),
        ("0 2 4", "0 2", "line 7: expected a flight"),
        ("0 2 4", "0 2 4.5", "line 7: the capacity must be a whole number"),
        ("0 2 4", "1 0 4", "line 7: the flight 1-0 is listed twice"),
        ("0 2 4", "0 3 4", "line 12: 1-2 class 0 needs the unlisted flight 0-2"),
        ("25.0", "25,0", "line 12: .* '25,0' is not a number"),
        ("1 2 1 100", "1 2 0 100", "line 13: .* listed twice"),
        ("\t0.0", "\t0.1", "line 15: probabilities must sum to at most 1"),
        ("\t0.0", "", "line 15: expected pairs"),
        ("1\t[ 1 2 1", "1\t[ 1 0 0", r"line 16: \[ 1 0 0 \] comes twice"),
        ("1\t[ 1 2 1", "1\t[ 2 1 1", "not among the itineraries"),
        ("1\t[ 1 2 1", "5\t[ 1 2 1", "expected period 1, not 5"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read_airline(TEXT.replace(old, new))
