"""`allocgym export`."""

from allocgym.cli.options import Json, OutFile, ProblemName, Settings, emit, load_problem


def export(
    problem: ProblemName, out: OutFile, settings: Settings = None, as_json: Json = False
) -> None:
    """Write a problem to a JSON file, to edit or to share."""
    loaded = load_problem(problem, settings)
    loaded.save(out)
    summary = {"out": str(out), "kind": loaded.kind, "name": loaded.name}
    emit(as_json, summary, f"Wrote a {loaded.kind} problem to {out}")
