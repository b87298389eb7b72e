import copy
from dataclasses import dataclass

import numpy as np
import pytest

from locant.runtime.jit import Record, loader, run

LIMIT = 3


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(loader, "_folders", lambda source: [tmp_path])
    monkeypatch.setattr(loader, "_loaded", {})
    return tmp_path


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
    with pytest.raises(ValueError, match="whole is not a contiguous"):
        run(bump, Lists(np.arange(6)[::2], np.zeros(1, dtype=np.int32), np.zeros(1, dtype=bool)))


def narrowing(number: float) -> int:
    total = 0
    total += number
    return total


def allocating(number: int) -> int:
    return len([number])


@pytest.mark.parametrize("loop", [narrowing, allocating])
def test_code_outside_the_subset_is_refused(loop):
    with pytest.raises(TypeError, match=f"{loop.__name__}, line"):
        run(loop, 1)


def doubled(number: int) -> int:
    return 2 * number


def test_code_is_kept_until_it_is_stale_or_damaged(folder, monkeypatch):
    compiled, compile_loop = [], loader._compile
    monkeypatch.setattr(loader, "_compile", lambda *key: compiled.append(key) or compile_loop(*key))

    def compilations_after_restart():
        loader._loaded.clear()
        assert run(doubled, 21) == 42
        return len(compiled)

    assert compilations_after_restart() == 1
    assert compilations_after_restart() == 1
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert compilations_after_restart() == 2
    monkeypatch.setattr(loader, "_sources", lambda folder: "edited")
    assert compilations_after_restart() == 3


def test_a_folder_that_cannot_be_written_is_passed_over(folder, monkeypatch):
    (folder / "taken").touch()
    monkeypatch.setattr(loader, "_folders", lambda source: [folder / "taken", folder / "spare"])
    assert run(doubled, 4) == 8
    assert len(list((folder / "spare").iterdir())) == 1
