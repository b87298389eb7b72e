"""The linopy model and the files, read back by other tools."""

import math
from dataclasses import replace

import linopy
import numpy as np
import pytest
import xarray as xr
from backends.random_programs import INF, circle, mixed, mixed_optimum, program_of, rows_of
from backends.readers import TEXT_READERS, by_cbc, by_glpk, by_highs, by_scip

from locant.backends.files import write_program
from locant.backends.highs import HighsSession
from locant.backends.linopy_model import CONE_ERROR, to_linopy
from locant.backends.polyhedral import tangents, without_cones
from locant.compiler.program import Axis, Columns, Cones, Rows
from locant.data import ragged
from locant.runtime.limits import Limits

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")

TOWNS = Axis("towns", ["São Paulo", "New York", "New-York"])


def by_linopy(model):
    _, ending = model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0, threads=1)
    return model.objective.value if ending == "optimal" else ending


def by_netcdf(path):
    return by_linopy(linopy.read_netcdf(path))


TEXTS = [(suffix, read) for suffix in (".lp", ".mps") for read in TEXT_READERS]


def as_modelled(program, optimum, suffix=".nc"):
    """An MPS file always minimises."""
    sign = -1 if program.maximize and suffix != ".mps" else 1
    return "infeasible" if optimum == INF else pytest.approx(sign * optimum, abs=1e-5)


def named():
    """Column k has the cost 1 and is at least k."""
    columns = [
        Columns("open", 0, 3, (TOWNS,)),
        Columns("flow", 3, 9, (TOWNS, TOWNS)),
        Columns("assign", 12, 2, (TOWNS, Axis("lower", ["a", "b"])), np.array([5, 2])),
        Columns("open", 14, 2, (TOWNS,), np.array([0, 2])),
        Columns("towns", 16, 1),
        Columns("inflow", 17, 2, (Axis("towns", ["東京", "東京"]),)),
        Columns("end", 19, 1),
        Columns("2nd / best", 20, 2),
        Columns("empty", 22, 0, (Axis("none", []),)),
    ]
    rows = [rows_of(part, part @ np.arange(23), name="st") for part in np.split(np.eye(23), [9])]
    return program_of(np.ones(23), -INF, INF, np.isin(np.arange(23), [0, 1, 2, 21]), rows, columns=columns)


def test_the_linopy_objective_is_the_models():
    for seed in range(5):
        assert by_linopy(to_linopy(mixed(seed))) == as_modelled(mixed(seed), mixed_optimum(seed))


def test_linopy_variables_carry_their_labels(tmp_path):
    write_program(named(), tmp_path / "model.nc", "")
    for model in (to_linopy(named()), linopy.read_netcdf(tmp_path / "model.nc")):
        assert by_linopy(model) == sum(range(23))
        solution = model.solution
        towns, again = solution["flow"].dims
        assert solution["open"].sel({towns: "New York"}) == 1
        assert solution["flow"].sel({towns: "New York", again: "New-York"}) == 8
        assert solution["assign"].values.tolist() == [12, 13]
        assert solution["assign"]["assign_towns"].values.tolist() == ["New-York", "New York"]
        assert solution["assign"]["assign_lower"].values.tolist() == ["b", "a"]
        assert solution["open_2"].to_series().to_dict() == {"São Paulo": 14, "New-York": 15}
        assert solution["towns"] == 16
        assert list(model.constraints) == ["st", "st_2"]


def test_the_linopy_model_can_be_extended_and_written(tmp_path):
    model = to_linopy(named())
    model.add_constraints(model.variables["open"].sum() >= 10)
    model.to_file(tmp_path / "model.lp", progress=False)
    assert by_highs(tmp_path / "model.lp") == sum(range(23)) + 7


def test_ragged_rows_are_not_padded():
    count = 100_000  # padded, the block would need 80 GB
    ptr = ragged.pointers(np.append(np.ones(count, dtype=np.int64), count))
    limits = np.zeros(count + 1), np.full(count + 1, INF)
    rows = Rows("ragged", ptr, np.tile(np.arange(count), 2), np.ones(2 * count), *limits)
    assert to_linopy(program_of(np.ones(count), 0, 1, rows=[rows])).matrices.A.nnz == 2 * count


@pytest.mark.slow
def test_pairs_are_sos1_in_linopy(tmp_path):
    for seed in range(4):
        program = mixed(seed, pairs=True)
        write_program(program, tmp_path / "model.nc", "")
        linopy.read_netcdf(tmp_path / "model.nc").to_file(tmp_path / "model.lp", progress=False)
        assert by_scip(tmp_path / "model.lp") == as_modelled(program, mixed_optimum(seed, True))


@pytest.mark.parametrize("sides", [2, 3, 7])
def test_the_polyhedron_holds_the_cone_within_the_stated_error(sides):
    cone = Cones("length", np.arange(sides + 1)[None])
    for point in np.random.default_rng(sides).normal(size=(10, sides)) * 1000:
        program = program_of(np.eye(sides + 1)[0], [0, *point], [INF, *point], cones=[cone])
        head = HighsSession(without_cones(program)).solve(Limits()).value
        assert head - 1e-9 <= np.linalg.norm(point) <= head * (1 + CONE_ERROR)


def test_a_tangent_parts_a_point_from_the_cone():
    cones = Cones("length", np.array([[0, 1, 2], [3, 1, 1]]))
    rows = tangents(cones, np.array([4.9, 3, -4, 5]))
    assert rows.broken(np.array([4.9, 3, -4, 5])).tolist() == [True]
    assert rows.activity(np.array([5, 3, -4, 0])) == pytest.approx([0])


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize(("suffix", "read"), [*TEXTS, (".nc", by_netcdf)])
def test_files_read_back(tmp_path, suffix, read):
    path = tmp_path / f"model{suffix}"
    cases = [(mixed(seed), mixed_optimum(seed)) for seed in (0, 1, 4)] + [
        (named(), sum(range(23))),
        (program_of([], 0, 0, offset=3.0), 3),
        (program_of([0, 0], 0, 1), 0),
        (program_of([1, -1, -1], [-7, -INF, 0], [-2, -3, 2.5], [True, False, True]), -6),
        (program_of([-1], 0, INF, True, [rows_of([[1], [0]], upper=1e6 / 3)]), -333333),
        (program_of([1], 0, 1, rows=[rows_of([[0]], lower=1)]), INF),
        (program_of([1], 0.2, 0.8, True), INF),
    ]
    for program, optimum in cases:
        write_program(program, path, "A relaxation.\nEnd\n" + "word " * 400)
        assert read(path) == as_modelled(program, optimum, suffix)


AWKWARD_NAMES = (
    "e e9 e2e eels E8cats inf infinity nan minimum Maximize st subject subjectto bounds bin bins gen gens int ints "
    "integers semis sos s1 free end name objsense objective rows columns rhs RHS_VALUES BOUND_VALUES range ranges "
    "endata marker user cuts lazy constraints cones gencons pwl pwlobj scenario constant"
)


@pytest.mark.quick_cases(16)
@pytest.mark.parametrize(("suffix", "read"), TEXTS)
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("axes", [0, 1, 6])
def test_no_name_is_misread(tmp_path, suffix, read, integer, axes):
    words = AWKWARD_NAMES.split()
    columns = [Columns(word, at, 1, (Axis("towns", ["Llanfair" * 8]),) * axes) for at, word in enumerate(words)]
    rows = [rows_of([unit], at, name=words[at]) for at, unit in enumerate(np.eye(len(words)))]
    program = program_of(np.ones(len(words)), -INF, INF, integer, rows, columns=columns, offset=0.5)
    write_program(program, path := tmp_path / f"model{suffix}")
    assert read(path) == pytest.approx(sum(range(len(words))) + 0.5)


def test_a_maximising_mps_file_says_that_it_is_negated(tmp_path):
    for maximize in (False, True):
        write_program(replace(mixed(0), maximize=maximize), path := tmp_path / "model.mps")
        assert ("minus the model's" in path.read_text()) == maximize


@pytest.mark.parametrize(("suffix", "read"), TEXTS)
def test_cones_and_pairs_are_exact_in_text_or_refused(tmp_path, suffix, read):
    path = tmp_path / f"model{suffix}"
    repeated = program_of([1, 0], [-5, 2], [9, 3], cones=[Cones("twice", np.array([[0, 1, 1]]))])
    cases = [
        circle(0),
        (repeated, math.sqrt(8)),
        *((mixed(seed, True), mixed_optimum(seed, True)) for seed in range(4)),
    ]
    for program, optimum in cases:
        write_program(program, path, "")
        assert "_along" not in path.read_text()
        if read in (by_highs, by_glpk) or (read is by_cbc and program.cones):
            with pytest.raises(AssertionError):
                read(path)
        else:
            assert read(path) == as_modelled(program, optimum, suffix)


@pytest.mark.parametrize(("suffix", "mark"), [(".lp", "\\"), (".MPS", "*")])
def test_text_has_the_comment_and_readable_names(tmp_path, suffix, mark):
    path = tmp_path / f"model{suffix}"
    write_program(named(), path, "Only a relaxation.")
    text = path.read_text()
    assert text.startswith(f"{mark} Only a relaxation.\n")
    assert {"open(Sao_Paulo)", "flow(New_York,New_York_2)", "assign(New_York,a)", "towns"} <= set(text.split())


def test_netcdf_states_the_comment_and_the_error(tmp_path):
    program, radius = circle(0)
    write_program(program, tmp_path / "model.nc", "Only a relaxation.")
    comment = xr.load_dataset(tmp_path / "model.nc").attrs["comment"]
    assert "Only a relaxation." in comment and f"{CONE_ERROR:g}" in comment
    assert by_netcdf(tmp_path / "model.nc") == pytest.approx(radius, rel=1e-5)


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".nc"])
def test_a_failure_leaves_the_earlier_file(tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    path.write_text("earlier")
    with pytest.raises(ValueError, match="'limit'"):
        write_program(replace(mixed(0), rows=[rows_of([[np.nan] * 7], upper=1)]), path, "")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def test_bad_paths_are_explained(tmp_path):
    with pytest.raises(ValueError, match=r"'\.txt'.*\.lp, \.mps, \.nc"):
        write_program(mixed(0), tmp_path / "model.txt", "")
    with pytest.raises(FileNotFoundError, match="no folder"):
        write_program(mixed(0), tmp_path / "absent" / "model.lp", "")
