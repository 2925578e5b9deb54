"""Times the PETSc preconditioner on PETSc's own KSP tutorials: python tutorials.py [NAME ...]

It needs ./run --with-petsc and Debian's libpetsc3.18-dev-examples.
Times hold set-up and solve to 1e-8.
"""

import argparse
import math
import re
import subprocess
import tempfile
from pathlib import Path

LIBRARY = Path(__file__).resolve().parents[3] / "build/release/lib/libmodegrid_petsc.so"
CUBE = "-da_grid_x 100 -da_grid_y 100 -da_grid_z 100"
SQUARE = "-da_grid_x 1000 -da_grid_y 1000"
TUTORIALS = {
    "ex2": "-m 1000 -n 1000",
    "ex45": CUBE,
    "ex34": CUBE,
    "ex46": SQUARE,
    "ex50": SQUARE,
    "ex54": "-ne 999 -alpha 1e-3",
    "ex55": "-ne 399 -alpha 1e-3 -ksp_type cg -use_coordinates",
}
# The ranks stay on this machine.
MPIRUN = (
    "mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader"
    " --mca oob_tcp_if_include lo"
)


def output_of(command: list[str]) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def built(name: str, folder: Path) -> Path:
    source = next(Path("/usr/share/petsc").glob(f"**/ksp/ksp/tutorials/{name}.c"))
    flags = output_of(["pkg-config", "--cflags", "--libs", "PETSc"]).split()
    output_of(["mpicc", "-O2", str(source), "-o", str(folder / name), *flags, "-lm"])
    return folder / name


def solve(program: Path, ranks: int, kind: str) -> tuple[float, int]:
    """The seconds, infinite unless it converges, and the iterations."""
    options = f"{TUTORIALS[program.name]} -pc_type {kind} -ksp_rtol 1e-8 -ksp_max_it 500"
    log = output_of(
        [*MPIRUN.split(), "-n", str(ranks), str(program), "-dll_append", str(LIBRARY)]
        + f"{options} -ksp_converged_reason -log_view".split()
    )
    found = re.search(r"converged due to CONVERGED_RTOL iterations (\d+)", log)
    # PETSc sets the preconditioner up before the event of the solve begins.
    times = re.findall(r"^(?:PCSetUp|KSPSolve) +\S+ +\S+ +(\S+)", log, re.MULTILINE)
    return (sum(map(float, times)), int(found[1])) if found else (math.inf, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(TUTORIALS))
    parser.add_argument("--repeats", type=int, default=2)
    settings = parser.parse_args()
    print("| tutorial | times faster, 1 rank | s | 2 ranks | s | iterations on 1, 2, 16 |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name in settings.names:
            program = built(name, Path(folder))
            cells, iterations = [], []
            for ranks in (1, 2):
                kinds = ("modegrid", "gamg", "hypre")
                best = {kind: solve(program, ranks, kind) for kind in kinds}
                peer = min(kinds[1:], key=best.__getitem__)
                for kind in ("modegrid", peer) * (settings.repeats - 1):
                    best[kind] = min(best[kind], solve(program, ranks, kind))
                seconds, count = best["modegrid"]
                cells += [f"{best[peer][0] / seconds:.2g} ({peer})", f"{seconds:.2f}"]
                iterations.append(count)
            iterations.append(solve(program, 16, "modegrid")[1])
            print("|", " | ".join([name, *cells, str(iterations)[1:-1]]), "|", flush=True)


if __name__ == "__main__":
    main()
