"""Times potens beside Z3Py, in one run. It needs a release build of the package."""

import time
from collections.abc import Callable
from types import ModuleType

import z3

import potens


def build_terms(z: ModuleType) -> None:
    """100,000 terms."""
    x, y = z.Ints("x y")
    cells = z.Array("cells", z.IntSort(), z.IntSort())
    terms = [z.Or(x + number <= y, cells[x] == number) for number in range(20_000)]
    assert len(terms) == 20_000


def check_in_scopes(z: ModuleType) -> None:
    """10,000 small checks, each between push and pop."""
    x, y = z.Ints("x y")
    solver = z.Solver()
    solver.add(x >= 0, y >= 0, x + y <= 5_000)
    for number in range(10_000):
        solver.push()
        solver.add(x - y == number)
        assert solver.check() == (z.sat if number <= 5_000 else z.unsat)
        solver.pop()


def seconds(work: Callable[[ModuleType], None], z: ModuleType) -> float:
    """How long `work` takes."""
    start = time.perf_counter()
    work(z)
    return time.perf_counter() - start


if __name__ == "__main__":
    for work in (build_terms, check_in_scopes):
        own, peer = (min(seconds(work, z) for _ in range(3)) for z in (potens, z3))
        print(f"{work.__doc__} potens {own:.2f} s, Z3Py {peer:.2f} s")
