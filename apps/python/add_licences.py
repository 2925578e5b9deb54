"""Adds to a repaired wheel the licence texts of the libraries in it, from their Debian packages."""

import base64
import hashlib
import re
import subprocess
import sys
import zipfile
from importlib.metadata import files
from pathlib import Path

COMPILED_IN = [
    "libboost-dev",
    "libeigen3-dev",
    "libhwy-dev",
    "libspectra-dev",
    "libtomlplusplus-dev",
    "nlohmann-json3-dev",
]


def package_of(bundled: str) -> str:
    """auditwheel names a copy of libz.so.1 as libz-1a2b3c4d.so.1."""
    original = re.sub(r"(-[0-9a-f]{8})+(?=\.)", "", bundled)
    owners = subprocess.check_output(["dpkg", "--search", f"*/{original}"], text=True)
    return owners.partition(":")[0]


def texts_for(packages: list[str]) -> dict[str, bytes]:
    """Debian keeps the long licences apart, and refers to them."""
    texts = {name: Path("/usr/share/doc", name, "copyright").read_bytes() for name in packages}
    cited = re.findall(rb"/usr/share/common-licenses/[\w.-]*\w", b"".join(texts.values()))
    paths = [Path(path.decode()) for path in cited]
    return texts | {path.name: path.read_bytes() for path in paths if path.exists()}


def nanobind_licence() -> bytes:
    found = [file for file in files("nanobind") or [] if file.name.startswith("LICENSE")]
    return b"\n".join(file.read_binary() for file in found)


def add_licences(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        members = {info: archive.read(info) for info in archive.infolist()}
    record = next(info for info in members if info.filename.endswith(".dist-info/RECORD"))
    lines = members.pop(record).decode().splitlines()
    bundled = [Path(info.filename) for info in members if not info.is_dir()]
    packages = [package_of(path.name) for path in bundled if path.parent.name.endswith(".libs")]
    texts = texts_for(packages + COMPILED_IN) | {"nanobind": nanobind_licence()}
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as archive:
        for info, content in members.items():
            archive.writestr(info, content)
        for name, text in sorted(texts.items()):
            path = f"{Path(record.filename).parent}/licenses/{name}.txt"
            digest = base64.urlsafe_b64encode(hashlib.sha256(text).digest()).decode().rstrip("=")
            archive.writestr(path, text)
            lines.append(f"{path},sha256={digest},{len(text)}")
        archive.writestr(record, "\n".join(lines) + "\n")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        add_licences(Path(argument))
