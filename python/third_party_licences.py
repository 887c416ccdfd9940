"""Prints the licences of the crates and the font that are compiled into the program.

It reads the output of `cargo metadata` from standard input.
"""

import json
import sys
from pathlib import Path
from typing import Any

NAMES = ("licen", "copying", "copyright", "notice", "unlicense")


def compiled_in(metadata: dict[str, Any]) -> list[dict[str, Any]]:
    packages = {package["id"]: package for package in metadata["packages"]}
    needs = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    pending = [id for id, package in packages.items() if package["name"] == "holstein"]
    found = set()
    while pending:
        for need in needs[pending.pop()]:
            is_linked = any(use["kind"] is None for use in need["dep_kinds"])
            if is_linked and need["pkg"] not in found:
                found.add(need["pkg"])
                pending.append(need["pkg"])
    return [packages[id] for id in sorted(found) if packages[id]["source"]]


def licence_texts(package: dict[str, Any]) -> list[str]:
    files = sorted(Path(package["manifest_path"]).parent.rglob("*"))
    named = [path for path in files if path.name.lower().startswith(NAMES) and path.is_file()]
    texts = [path.read_text(encoding="utf-8", errors="replace").strip() for path in named]
    authors = ", ".join(package["authors"]) or "its authors"
    return texts or [f"Copyright {authors}. Its package has no licence file."]


def main() -> None:
    users: dict[str, list[str]] = {}
    for package in compiled_in(json.load(sys.stdin)):
        title = f"{package['name']} {package['version']} ({package['license']})"
        for text in licence_texts(package):
            users.setdefault(text, []).append(title)
    for text, titles in users.items():
        section = "\n".join(["=" * 80, *titles, "-" * 80, text, "\n"])
        sys.stdout.buffer.write(section.encode())


if __name__ == "__main__":
    main()
