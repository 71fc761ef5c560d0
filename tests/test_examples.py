"""Every example runs to its end and prints something. Those below must also get it right."""

import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


def check_portfolio(names):
    assert np.linalg.eigvalsh(names["covariance"])[0] < 0
    assert names["problem"].solver_stats.extra_stats.status == "locally_optimal"
    assert names["weights"].value.sum() == pytest.approx(1)


def check_obstacle(names):
    gap = names["height"].value - names["obstacle"]
    assert gap.min() == 0 and names["touching"].any() and not gap[names["touching"]].any()
    assert Path("obstacle.png").stat().st_size > 0


def check_deblurring(names):
    assert names["errors"]["recovered"] < names["errors"]["observed"] / 5
    assert Path("deblurring.png").stat().st_size > 0


def check_soft_control(names):
    assert np.abs(names["measured"].value).max() < 0.05


def check_quickstart(names):
    assert [names["problem"].value, names["m"].cost()] == pytest.approx([-3.25, -3.25])


def check_economies_of_scale(names):
    output = np.array([variable.value for variable in names["m"].output.values()])
    assert output.sum() == pytest.approx(names["demand"].sum())
    assert np.count_nonzero(output > 0.5) <= len(output) / 2
    assert names["costs"]["multistart"] <= names["costs"]["local"] + 1e-6


def check_dask_batch(names):
    assert len(names["risks"]) == 20 and np.all(np.diff(names["risks"]) >= -1e-9)


def check_unit_commitment(names):
    m, output = names["m"], names["output"]
    on = np.reshape([variable.value for variable in m.on.values()], output.shape)
    assert output.sum(axis=0) == pytest.approx(names["demand"])
    assert set(on.ravel()) == {0, 1} and np.abs(output[on == 0]).max() < 1e-9
    assert names["results"].problem.lower_bound == pytest.approx(m.cost(), 1e-4)
    assert Path("unit_commitment.png").stat().st_size > 0


def check_ten_assets(names):
    weights, result = names["weights"].value, names["problem"].solver_stats.extra_stats
    assert result.status == "optimal" and result.gap <= 1e-4
    assert np.count_nonzero(weights) <= 10 < np.count_nonzero(names["unlimited"])
    assert weights.sum() == pytest.approx(1) and weights[weights > 0].min() >= 0.03 - 1e-9
    assert names["problem"].value >= names["largest_ten"].value - 1e-9


def check_casadi_model(names):
    values = names["constraint"].fun(names["result"].x)
    assert names["result"].success and names["resting"] > 0
    assert np.all((names["lower"] - 1e-9 <= values) & (values <= names["upper"] + 1e-9))


def check_global_proof(names):
    best, bound = names["problem"].value, names["proof"].bound
    assert names["local"] < best <= bound <= best * (1 + 1e-4)
    assert names["m"].profit() == pytest.approx(best, 1e-4)
    assert len(names["history"]) > 2 and Path("global_proof.png").stat().st_size > 0


CHECKS = {
    "global_proof": check_global_proof,
    "casadi_model": check_casadi_model,
    "ten_assets": check_ten_assets,
    "unit_commitment": check_unit_commitment,
    "dask_batch": check_dask_batch,
    "quickstart": check_quickstart,
    "economies_of_scale": check_economies_of_scale,
    "portfolio": check_portfolio,
    "obstacle": check_obstacle,
    "deblurring": check_deblurring,
    "soft_control": check_soft_control,
}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr("sys.argv", [str(path)])
    names = runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out
    if path.stem in CHECKS:
        CHECKS[path.stem](names)
