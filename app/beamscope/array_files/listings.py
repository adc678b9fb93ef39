"""Typed or pasted positions: a table, JSON, YAML, or the literals of a program in Python, MATLAB or C.

A program's literals are rewritten in YAML's flow style, so that one library parses them all. Nothing is ever run.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from beamscope.array_files.cells import ROW_COMMENT, Row, plain, split_rows
from beamscope.array_files.description import Description
from beamscope.array_files.entries import Tree
from beamscope.array_files.notes import not_understood, note_warnings
from beamscope.array_files.numbers import METRES_PER_UNIT, refuse_decimal_commas, unambiguous, unit_named
from beamscope.array_files.table import from_rows
from beamscope.array_files.trees import UNIT_SUFFIX, from_document, from_tree, holds_array
from beamscope.base.documents import blaming
from beamscope.base.errors import InputError

_NUMBER = r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_COMMENT = re.compile(r"/\*.*?\*/|(?:#(?!\d)|//|%)[^\n]*", re.DOTALL)
_WRAPPER = r"(?:[\w:]+\.)?(?:(?:as)?array|matrix|tensor|c_|column_stack|vstack|c|[Vv]ec\w*|Point\w*)"  # add no meaning
_LITERAL = "\0"  # stands in for one
_STATEMENT = re.compile(
    rf"(?:(?P<name>[^=\0]*?)\s*(?:=|<-|:)|(?P<label>[^=\0*]*?(?:[\s,]|\d|\b[A-Z]))|)\s*(?:(?P<before>{_NUMBER})\s*\*)?"
    rf"\s*(?:{_WRAPPER})?\0(?:\.T|\.?'|\.transpose\(\))?\s*(?:\.?(?P<sign>[*/])\s*(?P<after>{_NUMBER}))?"
    r"(?:\.T)?\s*(?P<unit>[a-z]+)?(?:,[ A-Za-z]*|\.)?"
)
_CHANGES_NOTHING = re.compile(  # an axis of zeros, a function's first line, or the axes stacked in their order
    rf"(?m)^ *([yz] *= *(np\.)?zeros\w*\([\w, ()]*\)|function \w+ *= *\w+(\(\))?"
    rf"|\w+ *= *({_WRAPPER})?[\[(]+x[,; ']+y([,; ']+z)?'?[])]+(\.T|')?);? *$"
)
_DIALECTS = {  # written as plain assignments
    r"(?m)^( *(?:pub )?(?:const|let|static) \w+): [^=\n]*(?==)": r"\1",  # Rust's types
    r"(?m)^([^=\n]*> *\w+) *(?=\{)": r"\1 = ",  # C++'s braces
    r"\[(\w+) ?\* ?([23])](?= *=)": r"[\1][\2]",  # C's rows in one run
    r"(?<![\w)\]])\.([xyz]) *=": r"\1: ",  # C's named fields
}
_LABELLED_HEADER = r"(?im)^[\"| ]*(name|label|mic|mikro|sensor|id|no|nr)[^=:\n]*(?<![a-z])x[^=:\n]*$"
_CONSTANT = re.compile(rf"[\w :]+=\s*({_NUMBER}f?|(['\"]).*\2)")


def parse_table(text: str, origin: str = "table", default_unit: str = "m", folder: Path | None = None) -> Description:
    """Read positions in any typed form, in `default_unit` unless the text gives one. `origin` names it in messages."""
    with blaming(origin):
        text = plain(text)
        comments = "\n".join(_COMMENT.findall(text))
        if re.search(r"(?m)^\s*[-\[{]|:", text) and holds_array(tree := _yaml(text)):
            refuse_decimal_commas(text)
            return from_document(tree, comments, default_unit, folder)
        code = _CHANGES_NOTHING.sub("", _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text))
        for pattern, replacement in _DIALECTS.items():
            code = re.sub(pattern, replacement, code)
        names = re.findall(r"(?m)^ *(\w[\w ]*)[:=] *[-+.\d]", code)
        if len(set(names)) == len(names):  # or they are labels, as in Mic: 1 and Mic: 2
            code = "\n".join(map(_bracketed, code.split("\n")))
        outline, literals = _cut_out_literals(code)
        inside, outside = (len(re.findall(_NUMBER, part)) for part in (" ".join(literals), outline))
        remarks = "\n".join(note for _, note in ROW_COMMENT.findall(text))
        if inside <= outside:
            return from_rows(split_rows(text), default_unit, remarks)
        if re.search(_LABELLED_HEADER, text):  # its labels are free text, even if they look like assignments
            with suppress(InputError):
                return from_rows(split_rows(text), default_unit, remarks)
        return _from_program(outline, literals, comments, default_unit)


def _from_program(outline: str, literals: list[str], comments: str, default_unit: str) -> Description:
    named: dict[str, Tree] = {}
    bare, factors, notes, unread = [], set(), [comments], iter(literals)
    for line, statement in _statements(outline):
        if _LITERAL not in statement:
            if _CONSTANT.fullmatch(statement):
                named[statement.split("=")[0].split()[-1]] = statement.split("=")[1].strip(" '\"")
            elif re.search(r"=|^\D+\d+ ?: *\S?[-+.\d]", statement) or note_warnings([Row(line, [statement])]):
                raise not_understood(Row(line, [statement]))  # it may compute on the positions, or be a mistyped one
            notes.append(statement)
            continue
        literal, found = next(unread), _STATEMENT.fullmatch(statement)
        if not found or (found["unit"] and not unit_named(found["unit"])) or (tree := _parsed(literal)) is None:
            raise not_understood(Row(line, [statement.replace(_LITERAL, " ".join(literal.split()))]))
        after = float(found["after"] or 1)
        factors.add(float(found["before"] or 1) * (1 / after if found["sign"] == "/" and after else after))
        notes.append(f"unit: {found['unit']}" if found["unit"] else "")
        if not (name := (found["name"] or found["label"] or "").strip(" \t,-*•")):
            bare.append(tree)
        elif named.setdefault(name, tree) is not tree:
            raise InputError(f"line {line}: {name!r:.40} is given twice")
    if len(factors) > 1:
        raise InputError("the lists are scaled by different factors; keep only the microphones' positions")
    if bare and any(isinstance(tree, list) for tree in named.values()):
        raise InputError("some positions have names and some do not; name all of them, or none")
    tree = named | {"": bare[0] if len(bare) == 1 else bare} if bare else named
    factor = factors.pop()
    if unit := next((unit for unit, metres in METRES_PER_UNIT.items() if 1 != metres == round(factor, 9)), None):
        unitless = {UNIT_SUFFIX.sub("", name): part for name, part in tree.items()}
        return from_tree(unitless, "", unit)  # the factor is the unit
    description = from_tree(tree, "\n".join(notes), default_unit)
    return description | {"positions": np.round(description["positions"] * np.clip(factor, -1e9, 1e9), 12)}


def _statements(outline: str) -> list[tuple[int, str]]:
    """Split at line ends and semicolons, and between literals. A literal's own line ends follow it, as \\v."""
    statements, line = [], 1
    for part in re.sub(r"=\s*\n\s*(?=\0)", "= ", outline).split("\n"):
        cut = re.sub(r"\0(\v*)[, \t]*(?=\0)", "\0\\1;", part).replace("\v", "").split(";")
        statements += [(line, statement.strip()) for statement in cut if statement.strip()]
        line += 1 + part.count("\v")
    return statements


def _bracketed(line: str) -> str:
    """Write "Mic 1: 0, 1" and "Mic 1: x=0, y=1" as "Mic 1: (0, 1)"."""
    value = rf"({_NUMBER}(?:,\d+)?(?: ?[cm]?m\b)?)"
    if found := re.fullmatch(
        rf"(?i)(.*?)\(?\bx ?[=:] ?{value}[,;\s]+y ?[=:] ?{value}(?:[,;\s]+z ?[=:] ?{value})?[);, ]*", line
    ):
        return f"{found[1]} ({'; '.join(filter(None, found.groups()[1:]))})"
    found = re.fullmatch(r"\s*([^\W\d][\w ()]*[:=]|\d+[:)])\s*([-+.\d](?:[-+.\deE,;\s]|[cm]?m\b)*)", line)
    if not found or not re.search(r"[\dm][,;]?\s+[-+.\d]|[.,]\d*[,;][-+.\d]", found[2]):
        return line
    cells = re.sub(r"(?<=[\dm])\s+(?=[-+\d])", " " if "." in found[2] else ";", found[2].strip(",; "))
    return f"{found[1][:-1]}: ({cells})"


def _cut_out_literals(code: str) -> tuple[str, list[str]]:
    """Replace each outermost pair of brackets that holds several numbers."""
    outline, literals, depth = [""], [], 0
    for token in re.split(r"([][(){}])", code):
        if token in ("(", "[", "{"):
            outline += [""] * (depth == 0)
            depth += 1
        outline[-1] += token
        if token in (")", "]", "}") and depth and not (depth := depth - 1):
            if len(re.findall(_NUMBER, outline[-1])) > 1:
                literals.append(outline[-1])
                outline[-1] = _LITERAL + "\v" * outline[-1].count("\n")
            outline.append("")
    if depth and re.match(r"[\[({]\s*[-+.\d\[({]", outline[-1]) and len(re.findall(_NUMBER, outline[-1])) > 1:
        raise InputError(f"the bracket before {' '.join(outline[-1][1:].split())!r:.40} is never closed")
    return "".join(outline), literals


def _parsed(literal: str) -> Tree:
    """Return a literal's lists, or None if it holds more than numbers and names."""
    if re.fullmatch(r"\([^][()]*;[^][()]*\)", literal):  # a point, which may have decimal commas
        return [cell.strip() for cell in literal[1:-1].split(";")]
    refuse_decimal_commas(literal)
    text = re.sub(r"(?:np|numpy)\.(?:float|int)\d*\(([^()]*)\)", r"\1", literal)
    text = re.sub(
        rf",\s*dtype\s*=[^,)]*|\b{_WRAPPER}\s*(?=[(\[{{])|(?<=[\d.])[fF]\b|(?<![.\w])\.\.\.[ \t]*\n(?!\s*\[)", " ", text
    )
    if re.match(r"\{\s*\{", text):  # C's list, whatever it holds
        text = f"[{text[1:-1]}]"
    text = text.translate(str.maketrans("()", "[]") if ":" in text else str.maketrans("(){}", "[][]"))
    is_nested = text.count("[") > 1

    def rows_of(found: re.Match[str]) -> str:
        lines = re.split(";" if is_nested and ";" not in found[1] else "[;\n]", found[1])
        rows = [re.findall(r"""(?:"[^"]*"|'[^']*'|[^\s,])+(?: [cm]?m\b)?""", line) for line in lines]
        rows = [[cell.strip("'\"") if cell[0] in "'\"" else cell for cell in row] for row in rows if row]
        is_wrapped = ";" not in found[1] and max(map(len, rows), default=0) > 3 and re.search(r",\s*\n", found[1])
        is_flat = len(rows) == 1 or is_wrapped or all(len(row) == 1 for row in rows)
        return json.dumps([cell for row in rows for cell in row] if is_flat else rows)

    tree = _yaml(re.sub(r"]\s*;?\s*\[", "], [", re.sub(r"\[([^][{}]*)]", rows_of, text)))
    while isinstance(tree, list) and len(tree) == 1:
        tree = tree[0]
    is_mixed = isinstance(tree, list) and len({isinstance(item, str) for item in tree}) > 1
    return None if is_mixed else tree


def _yaml(text: str) -> Tree:
    """Parse YAML or JSON, keeping numbers as typed. Return None for any other text."""
    import yaml  # only this kind of file needs it

    seen: set[int] = set()

    def convert(node: Any) -> Tree:
        if isinstance(node, yaml.ScalarNode):
            return unambiguous(node.value)
        if id(node) in seen:
            raise InputError("YAML aliases are not read; write each position out")
        seen.add(id(node))
        if isinstance(node, yaml.SequenceNode):
            return [convert(item) for item in node.value]
        entries: dict[str, Tree] = {}
        for key, value in node.value:
            if (name := str(key.value)) in entries and (not isinstance(value, yaml.ScalarNode) or name in "xyz"):
                raise InputError(f"line {key.start_mark.line + 1}: {name!r:.40} is given twice")
            entries[name] = convert(value)
        return entries

    try:
        root = yaml.compose(text.replace("\t", " "), yaml.BaseLoader)
        return root and convert(root)
    except (yaml.YAMLError, RecursionError):
        return None
