"""Both back ends, h5py and PyVista read the same solution, as docs/file-format.md describes it."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pytest
import pyvista

from conftest import BACK_ENDS, ROOT, Solve, amr


@pytest.mark.parametrize(
    ("case", "point"), [("aligned", "1,0.9"), ("rotated", "0.5,0.504"), ("line", "-0.99"), ("box", "1,1")]
)
def test_each_back_end_reads_what_the_other_wrote(solve: Solve, case: str, point: str) -> None:
    (table,) = {
        amr(reader, "probe", solve(case, w), f"--at={point}") for w in BACK_ENDS for reader in BACK_ENDS
    }
    assert np.isfinite(np.loadtxt(table.splitlines()[1:], delimiter=",")).all()


def test_the_two_binaries_write_with_different_libraries(solve: Solve) -> None:
    assert len({(solve("line", back_end) / "solution.hdf").read_bytes() for back_end in BACK_ENDS}) == 2


def run_examples() -> dict[str, Any]:
    names: dict[str, Any] = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / "docs/file-format.md").read_text(), re.DOTALL):
        exec(example, names)
    return names


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_the_examples_of_the_manual(
    solve: Solve, back_end: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    (tmp_path / "out").mkdir()
    (tmp_path / "out/backstep").symlink_to(solve("aligned", back_end))
    monkeypatch.chdir(tmp_path)
    names = run_examples()
    assert "navier-stokes" in names["case"]
    assert names["area"] == pytest.approx(24, rel=1e-10)
    assert names["mean_u"] == pytest.approx(1 / 3, rel=1e-3)


def test_the_examples_read_a_solution_of_one_patch(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    amr("pure", "run", "backstep", "--set", "adapt.enabled=false", "--set", "domain.cells=[96,32]")
    names = run_examples()
    assert names["number"] == 0
    assert (names["area"], names["mean_u"]) == pytest.approx((24, 1 / 3), rel=1e-3)


def test_the_pyvista_example_of_release_1_still_works(solve: Solve) -> None:
    mesh = pyvista.MultiBlock(list(pyvista.read(solve("aligned", "pure") / "solution.hdf"))).combine()
    mesh = mesh.extract_cells(mesh["vtkGhostType"] == 0).compute_cell_sizes()
    assert (mesh["u"] * mesh["Area"]).sum() == pytest.approx(8, rel=1e-3)


def test_the_formula_for_a_cell_centre_holds_on_rotated_patches(solve: Solve) -> None:
    folder = solve("rotated", "pure")
    with h5py.File(folder / "solution.hdf") as file:
        patch = file[f"hierarchy/patches/{len(file['hierarchy/patches']) - 1}"]
        axes, (i, j, _) = patch.attrs["axes"].reshape(3, 3), patch.attrs["cells"] // 2
        x, y, _ = patch.attrs["origin"] + (np.array([i, j, 0]) + 0.5) * patch.attrs["spacing"] @ axes
        mean = patch["phi"][j, i]
    assert axes[0, 1] != 0
    probed = float(amr("pure", "probe", folder, f"--at={x},{y}").split(",")[-1])
    # A mean differs from the value at the centre by a 24th of the second difference.
    assert probed == pytest.approx(mean, abs=0.01)
