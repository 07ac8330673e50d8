"""Runs seeds of the churn, inside scripts/sandbox. tests/churn/run starts it."""
import argparse
import random
import shutil
import sys
import tempfile
import time
from pathlib import Path

from controllers import Controllers
from providers import Providers
from steps import SHORT, WEIGHTS, Run
from story import Fault, Story, Stuck
from suppliers import Suppliers

# Each kind of server, and how many steps of it make a long run.
KINDS = {"openldap": (Providers, 50), "389": (Suppliers, 40), "samba": (Controllers, 30)}


def parse():
    parser = argparse.ArgumentParser(prog="tests/churn/run")
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=1, help="how many seeds")
    parser.add_argument("--short", action="store_true", help="a few steps, with no two users of one name, and wider bounds")
    parser.add_argument("--steps", type=lambda text: text.split(","), help=f"just these, from: {','.join(WEIGHTS)}")
    parser.add_argument("--keep-going", action="store_true", help="go on after a fault, and list the later ones too")
    arguments = parser.parse_args()
    if set(arguments.steps or []) - set(WEIGHTS):
        parser.error("there is no such step; --help lists them")
    return arguments


def play(cluster, seed, folder, arguments):
    """Returns "passed", "failed" or "stuck"."""
    long = random.Random(seed).choices(list(WEIGHTS), list(WEIGHTS.values()), k=KINDS[arguments.kind][1])
    steps = arguments.steps or (SHORT if arguments.short else long)
    folder.mkdir()
    story, began, stuck = Story(folder / "story", arguments.keep_going), time.monotonic(), None
    try:
        Run(cluster, seed, folder, story, allowance=30 if arguments.short else 8, namesakes=not arguments.short).play(steps)
    except Fault:
        pass
    except Stuck as error:
        stuck = str(error)
    result = "failed" if story.faults else "stuck" if stuck else "passed"
    if story.faults:
        print(story.retell(story.faults[0].words), story.faults[0], sep="\n")
        print(*(str(fault).splitlines()[0] for fault in story.faults[1:]), sep="\n")
    elif stuck:
        print(story.retell(set()))
    print(f"{arguments.kind} seed {seed} {result}, after {cluster.writes} writes and {time.monotonic() - began:.0f} s", stuck or "")
    return result


def main():
    arguments = parse()
    folder = Path(tempfile.mkdtemp(prefix="churn."))
    folder.chmod(0o755)
    cluster = KINDS[arguments.kind][0](folder)
    try:
        cluster.create()
        cluster.save()
        seeds = range(arguments.first, arguments.first + arguments.count)
        results = [play(cluster, seed, folder / f"seed{seed}", arguments) for seed in seeds]
    finally:
        cluster.stop_all()
        (folder / "saved.tar").unlink(missing_ok=True)
    print(", ".join(f"{results.count(result)} {result}" for result in ("passed", "failed", "stuck")))
    if set(results) != {"passed"}:
        sys.exit(f"The whole stories and the caches are in {folder}")
    shutil.rmtree(folder)


main()
