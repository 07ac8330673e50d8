#!/usr/bin/env python3
"""Asks SQLite how it would run each statement in some C files, and prints every scan that the
statement does not declare with MR_SCANS. Exits with 1 if there is one.

plans.py TOP FILE...

Statements are the string literals that begin with a word of SQL, after the preprocessor has run.
"""
import ast
import re
import sqlite3
import subprocess
import sys
from collections import Counter

LITERAL = r'"(?:[^"\\\n]|\\.)*"'
MARKER = r'^# (\d+) "([^"]*)".*$'
TOKEN = re.compile(rf"{MARKER}|'(?:[^'\\\n]|\\.)+'|({LITERAL})|[^\s\"']+|\n", re.M)
STATEMENT = re.compile(r"\s*(SELECT|INSERT|REPLACE|UPDATE|DELETE|WITH|CREATE)\b")
TRIGGER = re.compile(r"CREATE (?:TEMP )?TRIGGER .*?(?:WHEN(.*?))?BEGIN(.*)END", re.S)
# Keys that have so few values that searching by one alone still reads much of the table.
COARSE = {"side", "kind", "topic"}


def literals(top, path):
    """Each run of adjacent literals in the file, joined, with its line."""
    command = ["cc", "-E", "-D_GNU_SOURCE", f"-I{top}", path]
    source = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    parts, first, line = [], 0, 0
    for token in TOKEN.finditer(source):
        if token[1]:
            line = int(token[1]) - 1
        elif token[0] == "\n":
            line += 1
        elif token[3]:
            first = first if parts else line
            parts.append(token[3])
        elif parts:
            yield first, "".join(ast.literal_eval(part) for part in parts)
            parts = []


def split(text):
    pending = ""
    for piece in text.split(";"):
        pending += piece + ";"
        if sqlite3.complete_statement(pending):
            if STATEMENT.match(pending):
                yield pending[:-1].strip()
            pending = ""
    assert not STATEMENT.match(pending), f"not a whole statement: {pending}"


def queries(statement):
    """The statement, or those that a trigger runs."""
    trigger = TRIGGER.match(statement)
    if trigger:
        body = (f"SELECT {trigger[1]};" if trigger[1] else "") + trigger[2]
        return list(split(re.sub(r"\b(new|old)\.\w+", "?", body)))
    return [] if statement.startswith("CREATE") else [statement]


def plan(db, query):
    try:
        return db.execute(f"EXPLAIN QUERY PLAN {query}").fetchall()
    except sqlite3.ProgrammingError as error:
        count = int(re.search(r"uses (\d+)", str(error))[1])
        return db.execute(f"EXPLAIN QUERY PLAN {query}", [None] * count).fetchall()


def scans(query, steps):
    """The tables, by their names in the statement, that are read other than by a key."""
    steps = [re.sub(r"^(\w+) TABLE (?:\w+ AS )?", r"\1 ", step[3]) for step in steps]
    made = {step.split()[1] for step in steps if step.startswith(("MATERIALIZE", "CO-ROUTINE"))}
    for step in steps:
        verb, name, *_ = step.split() + [""]
        if verb not in ("SCAN", "SEARCH") or name in made or re.match(r"SCAN (\(|SUBQUERY|.*CONSTANT ROW)", step):
            continue
        # This is how min and max show, where they read one end of an index.
        if step == f"SEARCH {name}" and re.fullmatch(r"SELECT (min|max)\(id\) FROM \w+", query):
            continue
        keys = set(re.findall(r"(\w+)=\?", step)) - COARSE
        if verb == "SCAN" or not keys or "AUTOMATIC" in step or "ANY(" in step:
            yield name, step


def main(top, *paths):
    found = [
        (f"{path.removeprefix(top + '/')}:{line}", statement)
        for path in paths
        for line, text in literals(top, path)
        for statement in split(text)
        if " " in statement
    ]
    db = sqlite3.connect(":memory:")
    for kind in ("TABLE", "INDEX"):
        for statement in dict.fromkeys(statement for _, statement in found):
            if re.match(rf"CREATE (TEMP |UNIQUE )?{kind} \w", statement):
                db.execute(statement)
    checked = faults = 0
    for where, statement in found:
        for query in queries(statement):
            checked += 1
            declared = Counter(" ".join(re.findall(r"/\* scans ([\w ]+) \*/", query)).split())
            try:
                steps = plan(db, query)
            except sqlite3.OperationalError as error:
                sys.exit(f"{where}: {error}: {query}")
            for name, step in scans(query, steps):
                declared[name] -= 1
                if declared[name] < 0:
                    faults += 1
                    print(f'{where}: {step}; mend that, or add MR_SCANS("{name}") to: {query[:200]}')
    print(f"{checked} statements, {faults} hidden scans")
    return faults > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
