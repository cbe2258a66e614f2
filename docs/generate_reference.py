"""Write the reference of case files, and their JSON Schema: ./run python docs/generate_reference.py"""

import ast
import inspect
import json
import re
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

from statfem.case.schema.base import Section
from statfem.case.schema.case import CaseFile

INTRODUCTION = """# Case file reference

<!-- Generated from the schema by docs/generate_reference.py. -->

A case is one YAML file, and its name is the file's stem. Paths in it are relative to it. An unknown or
repeated key is an error. The [tutorial](../tutorial.md) builds a case step by step.

- A **place** (`at`) is the name of a set of the mesh, or coordinates: `{x: 0}` is a plane, `{x: 0, y: 5}` a
  line or point, and `{x: [0, 10]}` a range. Nodes count if they lie within a millionth of the mesh's diameter.
  `{set: top, x: [0, 10]}` cuts a set, `{node: [4, 7]}` gives nodes by their numbers, and a list joins places.
- A **value** in a region, section, support, spring or load is a number, the name of a parameter, or a
  [Parameter](#parameter) written in place. Values that name the same parameter vary together.
"""


def described_schema() -> dict[str, Any]:
    """With the docstring below each key as its description."""
    schema, waiting = CaseFile.model_json_schema(), [Section]
    definitions = schema["$defs"] | {CaseFile.__name__: schema}
    while waiting:
        section = waiting.pop()
        waiting += section.__subclasses__()
        for owner in reversed(section.__mro__) if section.__name__ in definitions else ():
            for key, text in docstrings(owner).items():
                definitions[section.__name__]["properties"][key]["description"] = text
    return schema


def docstrings(owner: type) -> dict[str, str]:
    if not issubclass(owner, Section):
        return {}
    tree = ast.parse(inspect.getsource(sys.modules[owner.__module__]))
    bodies = [each.body for each in tree.body if isinstance(each, ast.ClassDef) and each.name == owner.__name__]
    return {
        ast.unparse(key.target): inspect.cleandoc(ast.literal_eval(text.value))
        for body in bodies
        for key, text in pairwise(body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def form(schema: dict[str, Any]) -> str:
    if schema.get("$ref", "").endswith("/Selection"):
        return "coordinates"
    if "$ref" in schema:
        name = schema["$ref"].rsplit("/", 1)[1].removesuffix("Spec")
        return f"[{name}](#{name.lower()})"
    if "enum" in schema:
        return ", ".join(f"`{each}`" for each in schema["enum"])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(dict.fromkeys(form(each) for each in options if each.get("type") != "null"))
    if "prefixItems" in schema:
        return "[first, last]"
    if schema["type"] == "array":
        inner = form(schema["items"])
        return f"list of ({inner})" if " or " in inner else f"list of {inner}"
    if schema["type"] == "object":
        return f"name: {form(schema['additionalProperties'])}"
    return {"string": "text", "boolean": "true or false"}.get(schema["type"], schema["type"])


def sections(schema: dict[str, Any], definitions: dict[str, Any], found: dict[str, Any]) -> dict[str, Any]:
    """Each section, in the order in which a reader meets it."""
    for name in [part.split('"')[0] for part in json.dumps(schema).split("#/$defs/")[1:]]:
        if name not in (*found, "Selection"):
            found[name] = definitions[name]
            sections(definitions[name], definitions, found)
    return found


def reference() -> str:
    schema = described_schema()
    definitions = schema.pop("$defs")
    lines = [INTRODUCTION]
    for name, section in sections(schema, definitions, {"Case": schema}).items():
        lines += [
            f"## {name.removesuffix('Spec')}",
            "",
            section["description"],
            "",
            "| Key | Form | Default | Meaning |",
            "|---|---|---|---|",
        ]
        for key, entry in section["properties"].items():
            if entry.get("material"):  # the page on materials lists those
                continue
            default = "" if entry.get("default") is None else f"`{json.dumps(entry['default']).strip(chr(34))}`"
            default = "required" if key in section.get("required", []) else default
            lines.append(f"| `{key}` | {form(entry)} | {default} | {' '.join(entry['description'].split())} |")
        lines.append("")
    return "\n".join(lines)


def editor_schema() -> str:
    """The same as JSON Schema. An editor cannot follow the manual's links."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | described_schema()
    text = json.dumps(schema | {"title": "statfem case"}, indent=1, sort_keys=True, ensure_ascii=False)
    return re.sub(r"\[([^][\n]+)\]\([^)\n]*\.md[^)\n]*\)", r"\1", text) + "\n"


if __name__ == "__main__":
    (Path(__file__).parent / "reference/case-file.md").write_text(reference(), encoding="utf-8")
    (Path(__file__).parents[1] / "src/statfem/case.schema.json").write_text(editor_schema(), encoding="utf-8")
