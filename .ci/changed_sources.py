"""Prints the C++ files that clang-tidy must read: each source that differs from the last release,
and for each header that differs, the sources that include it. Without that commit, it prints all.
"""

import re
import subprocess
import sys
from pathlib import Path

LAST_RELEASE = "fca844d"


def git(*arguments: str) -> set[Path]:
    out = subprocess.run(["git", *arguments], capture_output=True, text=True, check=True).stdout
    return {Path(line) for line in out.splitlines()}


def included_by(file: Path) -> set[Path]:
    names = re.findall(r'#include ["<](?:modegrid/)?([^">]+)[">]', file.read_text())
    folders = (file.parent, Path(), Path("lib"), Path("analysis"), Path("tests"))
    return {folder / name for name in names for folder in folders}


def affected(files: set[Path]) -> set[Path]:
    try:
        changed = git("diff", "--name-only", LAST_RELEASE)
        changed |= git("ls-files", "--others", "--exclude-standard")
    except (subprocess.CalledProcessError, FileNotFoundError):
        return files
    if Path(".clang-tidy") in changed:
        return files
    includes = {file: included_by(file) for file in files}
    while more := {file for file in files - changed if includes[file] & changed}:
        changed |= more
    return changed & files


if __name__ == "__main__":
    found = {file for folder in sys.argv[1:] for file in Path(folder).rglob("*.[ch]pp")}
    print(*sorted(file for file in affected(found) if file.suffix == ".cpp"), sep="\n")
