"""The translator against Python itself, its refusals, its threads and its cache."""

import copy
import importlib.util
import itertools
import math
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from locant.runtime import jit
from locant.runtime.jit import KernelError, Record, cache, kernel, loader, runner
from locant.runtime.limits import Limits, OutOfTime

LIMIT = 3
FOLDERS = cache._folders


def run(loop, *arguments):
    return jit.run(Limits(), loop, *arguments)


def restart():
    loader._loaded.clear()
    for declared in runner.KERNELS.values():
        declared.compiled.clear()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test has its own cache, and leaves the product's kernels loaded."""
    own = {loop: each._replace(compiled={}) for loop, each in runner.KERNELS.items() if loop.__module__ == __name__}
    monkeypatch.setattr(runner, "KERNELS", own)
    monkeypatch.setattr(loader, "_loaded", {})
    monkeypatch.setattr(cache, "_folders", lambda source: [tmp_path / "cache"])
    return tmp_path / "cache"


@pytest.fixture
def compilations(monkeypatch):
    made, compile_kernel = [], loader._compile
    monkeypatch.setattr(loader, "_compile", lambda *key: made.append(key) or compile_kernel(*key))
    return made


@pytest.fixture
def written(tmp_path):
    """Imports source text as a module."""

    def module(text, name="sample", **names):
        file = tmp_path / f"{name}.py"
        file.write_text(text)
        cache.linecache.clearcache()
        made = importlib.util.module_from_spec(importlib.util.spec_from_file_location(name, file))
        vars(made).update(kernel=kernel, math=math, np=np, **names)
        exec(compile(text, str(file), "exec"), vars(made))
        return made

    return module


@dataclass(frozen=True, eq=False)
class Lists(Record):
    whole: np.ndarray
    small: np.ndarray
    flags: np.ndarray


@dataclass(frozen=True, eq=False)
class State(Record):
    lists: Lists
    cube: np.ndarray
    single: np.ndarray


def new_state(seed):
    random = np.random.default_rng(seed)
    lists = Lists(random.integers(-9, 9, 40), random.integers(-9, 9, 40, dtype=np.int32), random.random(40) < 0.5)
    return State(lists, random.integers(-20, 20, (2, 3, 40)) / 4, np.zeros(40, dtype=np.float32))


def clipped_sum(row: np.ndarray, most: float) -> float:
    total = 0.0
    for at in range(len(row) - 1, -1, -2):
        if row[at] > most:
            continue
        total += abs(row[at])
        if total > 30:
            return -total
    return total


@kernel
def mixture(state: State, steps: int, weight: float, flip: bool) -> float:
    whole, small, flags = state.lists.whole, state.lists.small, state.lists.flags
    total, least = 0.0, np.inf
    for at in range(len(whole)):
        whole[at], small[at] = small[at], whole[at] // -4 + small[at] // LIMIT
        flags[at] ^= flip and not -LIMIT < whole[at] <= LIMIT
        state.single[at] += np.float32(weight) if flags[at] or small[at] == 0 else np.float32(0)
        state.cube[1, 2, at] = state.cube[0][1, at] = max(whole[at] / 8, min(small[at], 2, weight))
        least = min(least, state.cube[1, 0, at])
        total += int(state.cube[0, 0, at]) * ((whole[at] != 1) & flags[at]) + np.int32(at)
    while steps:
        steps -= 1
        if steps < len(small) and small[steps] < -2:
            break
        elif steps < len(state.cube[0]):
            total -= clipped_sum(state.cube[1, steps], steps) + clipped_sum(whole, weight)
        else:
            total += 0.5
    return total + least


def arrays(state):
    return [state.lists.whole, state.lists.small, state.lists.flags, state.cube, state.single]


def test_compiled_and_interpreted_loops_agree():
    for seed in range(50):
        compiled, interpreted, numbers = new_state(seed), new_state(seed), (seed, seed / 4 - 3, seed % 2 == 0)
        assert run(mixture, compiled, *numbers) == mixture(interpreted, *numbers)
        assert all(map(np.array_equal, arrays(compiled), arrays(interpreted)))


@kernel
def bump(lists: Lists) -> bool:
    lists.whole[0] += 1
    return lists.whole[0] > 0


def test_a_copy_of_a_record_has_its_own_arrays():
    lists = new_state(0).lists
    lists.whole[0] = -1
    assert run(bump, lists) is False
    twin = copy.deepcopy(lists)
    assert run(bump, twin) is True
    assert (lists.whole[0], twin.whole[0]) == (0, 1)


def test_an_array_with_gaps_is_refused():
    with pytest.raises(KernelError, match=r"Lists\.whole is not contiguous"):
        run(bump, Lists(np.arange(6)[::2], np.zeros(1, dtype=np.int32), np.zeros(1, dtype=bool)))


@kernel
def sliced(table: np.ndarray, start: int, stop: int) -> float:
    total = 0.0
    for row in table[1:]:
        for number in row[start:stop]:
            total = total / 2 + number
        total += len(row[:start]) + len(row[stop:start])
    return total


def test_slices_and_loops_over_arrays():
    table = new_state(0).cube[0]
    for start, stop in [(0, 40), (3, 17), (17, 3), (40, 40)]:
        assert run(sliced, table, start, stop) == sliced(table, start, stop)


WHOLES = [0, 1, -1, 2, -2, 7, -7, 63, 64, 100, -(2**40) - 3, 2**62 + 1, -(2**63)]
FLOATS = [0.0, 1.0, -1.0, 0.1, -0.3, 2.0, 7.5, -7.5, 1e12, 1e-300, math.inf, -math.inf]


@pytest.mark.parametrize("text", ["a // b", "a % b", "a << b", "a >> b", "a & b", "a | b", "a ^ ~b", "(a % 99) ** 3"])
def test_whole_number_operators_agree_with_numpy_and_so_with_python(text, written):
    loop = written(f"@kernel\ndef loop(a: int, b: int) -> int:\n    return {text}\n").loop
    with np.errstate(all="ignore"):
        for a, b in itertools.product(WHOLES, repeat=2):
            assert run(loop, a, b) == loop(np.int64(a), np.int64(b)), (a, b)


@pytest.mark.parametrize(
    "text", ["a // b", "a % b", "a / b", "a ** b", "a ** 2", "2 ** a", "1 / -a", "1 / abs(a)", "float(a > b)"]
)
def test_float_operators_agree_with_numpy_and_so_with_python(text, written):
    loop = written(f"@kernel\ndef loop(a: float, b: float) -> float:\n    return {text}\n").loop
    with np.errstate(all="ignore"):
        for a, b in itertools.product(FLOATS, repeat=2):
            wanted = loop(np.float64(a), np.float64(b))
            assert run(loop, a, b) == pytest.approx(wanted, rel=1e-15, abs=0, nan_ok=True), (a, b)


@pytest.mark.parametrize("name", ["sqrt", "exp", "log"])
def test_functions_of_floats(name, written):
    loop = written(f"@kernel\ndef loop(a: float, n: int) -> float:\n    return math.{name}(a) + math.{name}(n)\n").loop
    assert run(loop, 0.3, 5) == loop(0.3, 5)
    with np.errstate(all="ignore"):
        for a in FLOATS:
            assert run(loop, a, 1) == pytest.approx(getattr(np, name)([a, 1]).sum(), rel=1e-15, nan_ok=True)


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("n += 0.5", "float does not fit in int"),
        ("n = len([n])", "List"),
        ("n = sum(row)", "call of sum"),
        ("n = int(x=n)", "Call"),
        ("n = math.log(n, 2)", "call of log"),
        ("n = math.nothing", "math.nothing"),
        ("n = missing", "missing is neither"),
        ("n = 'text'", "not a number"),
        ("n = 2**n", "constant exponent"),
        ("n = row[0] << 1", "LShift does not apply to float"),
        ("n = n in row", "Compare"),
        ("n = loop(row, n)", "recursion"),
        ("n = row.size", "no field size"),
        ("row[0] = row[-1]", "count from the end"),
        ("row = row[:-1]", "count from the end"),
        ("row = row[::2]", "Slice"),
        ("row[0, 0] = 1", r"too many indices for float64\[:\]"),
        ("n = row + 1", "expected a number"),
        ("for i in range(0, 9, n): n += 1", "constant step"),
        ("assert n", "Assert"),
        ("return", "returns nothing, or"),
    ],
)
def test_code_outside_the_subset_is_refused_with_its_place(statement, reason, written):
    loop = written(f"@kernel\ndef loop(row, n: int) -> int:\n    if n:\n        {statement}\n    return n\n").loop
    with pytest.raises(KernelError, match=rf"sample\.py, line 4, in loop: .*{reason}"):
        run(loop, np.zeros(3), 1)


@kernel
def fill(row: np.ndarray, count: int) -> None:
    for at in range(count):
        row[at] = 0.5


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((np.zeros(4, dtype=np.uint16), 1), "fill: row holds uint16"),
        ((np.zeros(4, dtype=np.dtype(float).newbyteorder()), 1), "fill: row holds .f8"),
        ((np.zeros(4, dtype=np.int64), 1), "in fill: float does not fit in int"),
        ((np.zeros((2, 2)), 1), r"in fill: cannot assign to a row of float64\[:, :\]"),
        ((np.zeros(()), 1), "fill: row has 0 dimensions"),
        ((np.zeros(4)[::2], 1), "fill: row is not contiguous"),
        ((np.frombuffer(bytes(32)), 1), "in fill: cannot assign to an element of read-only"),
        (([0.0], 1), "fill: row must be an array or a record, not list"),
        ((np.zeros(4), 1.5), "fill: count is 1.5"),
        ((np.zeros(4), 2**64), "fill: count is 18446744073709551616"),
        ((np.zeros(4),), "fill: it takes 2 arguments, not 1"),
    ],
)
def test_a_wrong_argument_is_refused(arguments, reason):
    run(fill, np.zeros(4), 4)
    with pytest.raises(KernelError, match=reason):
        run(fill, *arguments)


def test_only_a_declared_kernel_runs_and_only_in_time():
    with pytest.raises(KernelError, match="clipped_sum: it is not marked"):
        run(clipped_sum, np.zeros(1), 1.0)
    with pytest.raises(OutOfTime):
        jit.run(Limits(deadline=0.0), doubled, 1)


@kernel
def doubled(number: int) -> int:
    return 2 * number


def test_threads_compile_each_kernel_once_and_share_it(compilations):
    shared, barrier = new_state(0), threading.Barrier(6)

    def work(seed):
        own, twin = new_state(seed), new_state(seed)
        barrier.wait()
        sums = {run(sliced, shared.cube[0], 3, 30) for _ in range(50)}
        return run(doubled, seed), run(mixture, own, 9, 1.0, True) == mixture(twin, 9, 1.0, True), sums

    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(work, range(6)))
    assert results == [(2 * seed, True, {sliced(shared.cube[0], 3, 30)}) for seed in range(6)]
    assert len(compilations) == 3


@kernel
def wait_for(flags: np.ndarray, started: int, answered: int) -> bool:
    """The two places may be the same, for all that the compiler knows, so it must read again after each write."""
    for turn in range(1, 10**10):
        flags[started + turn % 2] = turn
        if flags[answered]:
            return True
    return False


def test_python_runs_while_a_kernel_does():
    flags = np.zeros(3, dtype=np.int64)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(run, wait_for, flags, 0, 2)
        while not flags[0] and not waiting.done():
            pass
        flags[2] = 1
    assert waiting.result()


def test_code_is_kept_until_it_is_damaged_or_for_another_compiler(folder, compilations, monkeypatch):
    def count_after_restart():
        restart()
        assert run(doubled, 21) == 42
        return len(compilations)

    assert [count_after_restart(), count_after_restart()] == [1, 1]
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert [count_after_restart(), count_after_restart()] == [2, 2]
    monkeypatch.setattr(loader.llvmlite, "__version__", "another")
    assert count_after_restart() == 3
    assert list(folder.iterdir()) == [file]
    triple = loader._processor()[0]
    monkeypatch.setattr(loader, "_processor", lambda: (triple, "", ""))
    assert count_after_restart() == 4


def test_a_change_to_a_callee_or_a_constant_elsewhere_is_noticed(written, compilations):
    def result(operator, constant):
        callee = written(f"def callee(n: int) -> int:\n    return n {operator} STEP\n", "other", STEP=constant).callee
        return run(written("@kernel\ndef loop(n: int) -> int:\n    return callee(n)\n", callee=callee).loop, 10)

    assert [result("+", 2), result("+", 2), result("+", 3), result("*", 3)] == [12, 12, 13, 30]
    assert len(compilations) == 3


def test_namesakes_and_variants_have_a_file_each(written, compilations):
    text = "@kernel\ndef anneal(row) -> int:\n    return len(row)\n"
    for _ in range(2):
        for family, dtype in itertools.product(["fair.annealing", "linked.annealing"], [bool, float]):
            assert run(written(text, family).anneal, np.zeros(2, dtype=dtype)) == 2
    assert len(compilations) == 4


@pytest.mark.parametrize("home", ["writable", "blocked", "missing"])
def test_an_installation_that_cannot_be_written(home, tmp_path, compilations, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cache, "_folders", FOLDERS)
    monkeypatch.setattr(sys, "pycache_prefix", str(tmp_path / "file"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    place = {"writable": tmp_path / "home", "blocked": tmp_path / "file", "missing": "~"}[home]
    monkeypatch.setattr(os.path, "expanduser", lambda path: path.replace("~", str(place)))
    for _ in range(2):
        restart()
        assert run(doubled, 4) == 8
    assert (len(compilations), len(list(tmp_path.rglob("*.kernel")))) == ((1, 1) if home == "writable" else (2, 0))


def test_a_strangers_file_is_not_run(compilations, monkeypatch):
    run(doubled, 1)
    restart()
    real = os.fstat
    monkeypatch.setattr(os, "fstat", lambda file: os.stat_result((*real(file)[:4], 54321, *real(file)[5:])))
    assert run(doubled, 4) == 8 and len(compilations) == 2
