"""Writes the licences of all that is compiled into the program, for the wheel to carry.

It fails unless the `license` of pyproject.toml covers each part.
"""

import json
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

from license_expression import Licensing

ROOT = Path(__file__).parent.parent
NAMES = ("licen", "copying", "copyright", "notice", "unlicense")
# What these crates embed is not under the licence that they state: a font, and colour profiles.
EMBEDDED = {"dejavu": "Bitstream-Vera", "krilla": "CC0-1.0"}
LLVM = "Apache-2.0 WITH LLVM-exception"


class Part(NamedTuple):
    name: str
    licence: str
    texts: list[str]


def output(*command: str) -> str:
    return subprocess.check_output(command, encoding="utf-8")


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


def crates() -> Iterator[Part]:
    listing = ["metadata", "--locked", "--format-version=1", "--filter-platform=host-tuple"]
    for package in compiled_in(json.loads(output("cargo", *listing))):
        licence = package["license"].replace("/", " OR ")
        if embedded := EMBEDDED.get(package["name"]):
            licence = f"({licence}) AND {embedded}"
        yield Part(f"{package['name']} {package['version']}", licence, licence_texts(package))


def runtimes() -> Iterator[Part]:
    """What the compiler and the linker add."""
    rust = f"(MIT OR Apache-2.0) AND Unicode-3.0 AND {LLVM}"
    yield Part("Rust's standard library", rust, ["See LICENSE-RUST.html."])
    for name, licence, path in [
        ("Zig's runtime", "MIT", "ziglang/LICENSE"),
        ("LLVM's libunwind", LLVM, "ziglang/lib/libunwind/LICENSE.TXT"),
    ]:
        file = Path(str(distribution("ziglang").locate_file(path)))
        yield Part(name, licence, [file.read_text(encoding="utf-8")])


def undeclared(parts: list[Part], declared: str) -> list[Part]:
    """The parts that need a licence beyond the `declared` ones, whichever they are taken under."""
    spdx = Licensing()
    accepted = dict.fromkeys(spdx.license_symbols(declared, decompose=False), spdx.TRUE)
    return [own for own in parts if spdx.parse(own.licence).subs(accepted).simplify() != spdx.TRUE]


def main() -> None:
    parts = [*crates(), *runtimes()]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    if missing := undeclared(parts, project["license"]):
        listed = ", ".join(f"{part.name} ({part.licence})" for part in missing)
        sys.exit(f"the `license` of pyproject.toml does not cover {listed}; add to it")
    users: dict[str, list[str]] = {}
    for part in parts:
        for text in part.texts:
            users.setdefault(text, []).append(f"{part.name} ({part.licence})")
    sections = [
        "\n".join(["=" * 80, *names, "-" * 80, text, "\n"]) for text, names in users.items()
    ]
    (ROOT / "LICENSE-THIRD-PARTY.txt").write_text("".join(sections), encoding="utf-8")
    toolchain = Path(output("rustc", "--print", "sysroot").strip())
    shutil.copyfile(toolchain / "share/doc/rust/COPYRIGHT-library.html", ROOT / "LICENSE-RUST.html")


if __name__ == "__main__":
    main()
