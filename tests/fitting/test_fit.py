"""Fits against NIST's certified values, closed forms and SciPy."""

import json
import pickle

import numpy as np
import pandas
import pytest
import scipy.optimize
import scipy.stats
import sympy as sp
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import symcg
from symcg import InputError, fit
from symcg.cli import main

DECAY = "y = a*exp(-t/tau) + c"
START = {"a": 3, "c": 0, "tau": 2}


def numbers(text):
    return np.array(text.split(), float)


# From the Statistical Reference Datasets of NIST/ITL: the model, x, y, the starts, and the certified
# values and standard deviations.
NIST = {
    "BoxBOD": (
        "y = b1*(1 - exp(-b2*x))",
        numbers("1 2 3 5 7 10"),
        numbers("109 149 149 191 213 224"),
        [[1, 1], [100, 0.75]],
        [213.80940889, 0.54723748542],
        [12.354515176, 0.10455993237],
    ),
    "Rat42": (
        "y = b1/(1 + exp(b2 - b3*x))",
        numbers("9 14 21 28 42 57 63 70 79"),
        numbers("8.93 10.8 18.59 22.33 39.35 56.11 61.73 64.62 67.08"),
        [[100, 1, 0.1], [75, 2.5, 0.07]],
        [72.462237576, 2.6180768402, 0.067359200066],
        [1.7340283401, 0.088295217536, 0.0034465663377],
    ),
    "MGH10": (
        "y = b1*exp(b2/(x + b3))",
        numbers("50 55 60 65 70 75 80 85 90 95 100 105 110 115 120 125"),
        numbers("34780 28610 23650 19630 16370 13720 11540 9744 8261 7030 6005 5147 4427 3820 3307 2872"),
        [[2, 400000, 25000], [0.02, 4000, 250]],
        [0.005609636471, 6181.3463463, 345.22363462],
        [0.00015687892471, 23.309021107, 0.78486103508],
    ),
    "Misra1a": (
        "y = b1*(1 - exp(-b2*x))",
        numbers("77.6 114.9 141.1 190.8 239.9 289 332.8 378.4 434.8 477.3 536.8 593.1 689.1 760"),
        numbers("10.07 14.73 17.94 23.93 29.61 35.18 40.02 44.82 50.76 55.05 61.01 66.4 75.47 81.78"),
        [[500, 0.0001], [250, 0.0005]],
        [238.94212918, 0.00055015643181],
        [2.7070075241, 7.2668688436e-06],
    ),
}


def decay(t, a, c, tau):
    return a * np.exp(-t / tau) + c


def noisy(seed=0, rows=40):
    rng = np.random.default_rng(seed)
    t, dy = np.linspace(0, 20, rows), rng.uniform(0.05, 0.2, rows)
    return {"t": t, "y": decay(t, 5, 1, 4) + dy * rng.normal(size=rows), "dy": dy}


@pytest.mark.parametrize("name", NIST)
def test_nist_from_both_starts_and_from_none(name):
    model, x, y, starts, values, errors = NIST[name]
    squares = symcg.Problem.parse("sum((y - ({}))^2)".format(model.split("=")[1]), parameters=["x", "y"])
    for start in (*starts, None):
        result = fit(model, {"x": x, "y": y}, start)
        assert result.success
        assert_allclose(result.x, values, rtol=1e-7)
        assert_allclose(list(result.stderr.values()), errors, rtol=1e-6)
    for start in starts:
        plain = symcg.minimize(squares.compile(x=x, y=y), start)
        assert plain.success
        assert_allclose(plain.x, values, rtol=1e-7)


@pytest.mark.sanitize
@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_values_and_covariance_agree_with_curve_fit(weighted, absolute):
    for seed, rows in [(0, 40), (1, 40), (2, 40), (3, 5000)]:  # the second and third reuse the first's memory
        data = noisy(seed, rows)
        sigma = data["dy"] if weighted else None
        values, covariance = scipy.optimize.curve_fit(
            decay, data["t"], data["y"], [5, 1, 4], sigma, absolute, xtol=1e-14, ftol=1e-14
        )
        result = fit(DECAY, data, START, sigma="dy" if weighted else None, absolute_sigma=absolute)
        assert_allclose(result.x, values, rtol=1e-6)
        assert_allclose(result.covariance, covariance, rtol=1e-4)
        assert_allclose(result.residuals, data["y"] - decay(data["t"], *result.x), atol=1e-12)
        assert result.fun == pytest.approx(np.sum((result.residuals / (sigma if weighted else 1)) ** 2))


def test_a_later_fit_changes_no_earlier_result_and_still_checks_its_data():
    first = fit(DECAY, noisy(0), START)
    predicted = first.predict()
    fit(DECAY, noisy(1) | {"t": np.linspace(1, 9, 40)}, START)
    assert_array_equal(first.predict(), predicted)
    holed = noisy(0)
    holed["y"][7] = np.nan
    with pytest.raises(InputError, match="row 7: the value of y is missing"):
        fit(DECAY, holed, START)
    dropped = fit(DECAY, holed, START, sigma=holed["dy"], drop_missing=True)
    assert (dropped.dropped, dropped.dof) == (1, 36)
    assert fit(DECAY, noisy(0), START).x.tobytes() == first.x.tobytes()


def test_coefficients_from_data_follow_new_data():
    for shift in (0.5, 2.0):
        t = np.linspace(1, 9, 30) + shift
        result = fit(
            "y = a*sin(t)^2*log(t)*exp(-t/9) + b",
            {"t": t, "y": 3 * np.sin(t) ** 2 * np.log(t) * np.exp(-t / 9) + 1},
        )
        assert_allclose(result.x, [3, 1])


def test_a_line_through_unix_times_has_the_textbook_errors_and_band():
    t, y = 1.7e9 + 60.0 * np.arange(6), np.array([0.1, 0.2, 0.2, 0.4, 0.45, 0.6])
    line, result = scipy.stats.linregress(t, y), fit("y = a*t + b", {"t": t, "y": y})
    assert_allclose(result.x, [line.slope, line.intercept], rtol=1e-7)
    assert_allclose(list(result.stderr.values()), [line.stderr, line.intercept_stderr], rtol=1e-6)
    low, high = result.band(t=t.mean())
    assert (high - low) / 2 == pytest.approx(
        scipy.stats.t.ppf(0.975, 4) * np.sqrt(result.fun / 4 / 6), rel=1e-5
    )


def test_every_form_of_model_and_data(tmp_path):
    data = noisy()
    expected = fit(DECAY, data, START).x
    frame = pandas.DataFrame(data | {"note": ["ok"] * 40})
    frame.to_csv(tmp_path / "d.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    frame.to_excel(tmp_path / "d.xlsx", index=False)
    a, c, tau, t, y = sp.symbols("a c tau t y")
    for model, table in [
        (sp.Eq(y, a * sp.exp(-t / tau) + c), frame),
        (DECAY, tmp_path / "d.csv"),
        (DECAY, tmp_path / "d.xlsx"),
    ]:
        assert_allclose(fit(model, table).x, expected, rtol=1e-8)
    assert_allclose(fit(DECAY, data, {"tau": 2}).x, expected, rtol=1e-8)
    assert_allclose(
        fit(DECAY, data, START, sigma="dy*sqrt(y)").x,
        fit(DECAY, data, START, sigma=data["dy"] * np.sqrt(data["y"])).x,
    )


def test_fixed_values_a_formula_on_the_left_and_predictions():
    t = np.arange(1.0, 9)
    for c in (0, 2):
        result = fit("log(y - c) = a - t/tau", {"t": t, "y": decay(t, 5, c, 4)}, fixed={"c": c})
        assert result.variables == pytest.approx({"a": np.log(5), "tau": 4}) and result.fixed == {"c": c}
    assert result.predict(t=4) == pytest.approx(np.log(5) - 1)
    assert pickle.loads(pickle.dumps(result)).predict({"t": [[0, 4]]}).shape == (1, 2)


def test_names_that_are_also_constants_are_unknowns():
    T = np.linspace(300, 400, 9)
    result = fit("k = I*exp(-E/(R*T))", {"T": T, "k": 1e6 * np.exp(-5e4 / 8.314 / T)}, fixed={"R": 8.314})
    assert result.variables == pytest.approx({"E": 5e4, "I": 1e6})
    assert list(fit("k = a*e^(b*T)", {"T": T, "k": np.exp(T / 100)}).variables) == ["a", "b"]


def test_arrays_of_unknowns():
    t, group = np.linspace(0, 1, 12), np.arange(12) % 3
    data = {"t": t, "group": group, "y": 1 + 2 * t - t**2, "z": 4 * t + group**2}
    assert_allclose(fit("y = Sum(c[k]*t^k, (k, 0, 2))", data).variables["c"], [1, 2, -1])
    result = fit("z = slope*t + level[group]", data, {"level": [0, 0, 0]})
    assert_allclose(result.variables["level"], [0, 1, 4], atol=1e-12)


def test_unknowns_that_the_data_cannot_tell_apart_are_named():
    data = noisy()
    whole, result = fit(DECAY, data, START), fit("y = a*b*exp(-t/tau) + c", data, START | {"b": 1})
    assert result.success and result.undetermined == ["a", "b"] and "not determined" in str(result)
    assert np.isnan([result.stderr["a"], result.stderr["b"]]).all()
    assert result.stderr["tau"] == pytest.approx(whole.stderr["tau"], rel=1e-6)
    assert_allclose(result.band(t=3), whole.band(t=3), rtol=1e-6)
    assert "no more rows than unknowns" in fit("y = a + b*t", {"t": [0, 1], "y": [1, 3]}).message


@pytest.mark.parametrize("start", [START, None])
def test_an_unknown_on_its_bound_has_no_error(start):
    data = noisy()
    held, result = (
        fit(DECAY, data, START, fixed={"c": 0.5}),
        fit(DECAY, data, start, bounds={"c": (None, 0.5)}),
    )
    assert (
        result.variables["c"] == 0.5 and np.isnan(result.stderr["c"]) and "on its upper bound" in str(result)
    )
    assert result.stderr["tau"] == pytest.approx(held.stderr["tau"], rel=1e-6)


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
def test_robust_losses_agree_with_scipy_and_ignore_outliers(loss):
    data = noisy()
    clean = fit(DECAY, data, START)
    data["y"][[5, 17, 30]] += 8
    tight = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
    theirs = scipy.optimize.least_squares(
        lambda p: decay(data["t"], *p) - data["y"], [5, 1, 4], loss=loss, f_scale=0.2, **tight
    )
    ours = fit(DECAY, data, START, loss=loss, f_scale=0.2)
    assert_allclose([*ours.x, ours.fun], [*theirs.x, 2 * theirs.cost], rtol=1e-6)
    unscaled = fit(DECAY, data | {"y": 1e6 * data["y"]}, loss=loss)
    assert (
        unscaled.success and abs(unscaled.variables["tau"] - clean.variables["tau"]) < 2 * clean.stderr["tau"]
    )
    assert 0.5 < unscaled.stderr["tau"] / clean.stderr["tau"] < 2


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_start_is_found_in_any_units(unit):
    t = np.linspace(0, 10, 120)
    y = 2 * np.exp(-t / 5) * np.cos(7 * t + 0.4) + np.random.default_rng(0).normal(0, 0.02, t.size)
    result = fit("y = a*exp(-t/tau)*cos(w*t + phi)", {"t": t * unit, "y": y / unit})
    assert result.starts["agreed"] > 1
    assert_allclose([abs(result.variables["w"]) * unit, result.variables["tau"] / unit], [7, 5], rtol=0.02)


def test_a_near_miss_of_a_column_is_warned_of():
    with pytest.warns(UserWarning, match="column time was meant"):
        fit("y = a*Time", {"time": [1, 2, 3], "y": [2, 4, 7]})


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("a*t", {}, "no left side"),
        (decay, {}, "must be an equation"),
        (DECAY, {"start": {"tua": 1}}, "tua, which is not an unknown"),
        (DECAY, {"start": {"t": 1}}, "which is a column"),
        (DECAY, {"start": [1, 2]}, "2 entries"),
        (DECAY, {"start": START | {"a": np.nan}}, "start for a is not finite"),
        (DECAY, {"fixed": {"b": 1}}, "fixed names b"),
        (DECAY, {"sigma": "t"}, "sigma is 0 for the data, row 0"),
        (DECAY, {"sigma": "error"}, "no column error"),
        (DECAY, {"sigma": [1, 2]}, "each of 40 rows"),
        (DECAY, {"loss": "l2"}, "huber"),
        (DECAY, {"bounds": {"tau": (2, 1)}}, "lower bound of tau"),
        ("y = a*log(t)", {}, "not finite for the data, row 0.*log"),
    ],
)
def test_refusals(model, options, words):
    with pytest.raises(InputError, match=words):
        fit(model, noisy(), **options)


def test_command_line_on_a_file_as_a_spreadsheet_saves_it(tmp_path):
    data = noisy()
    rows = (f'"run, {k}",{t},{y}' for k, (t, y) in enumerate(zip(data["t"], data["y"], strict=True)))
    (tmp_path / "data.csv").write_bytes("\r\n".join(["\ufeffid,t (s),y", *rows, ",,", ""]).encode())
    words = ["fit", DECAY, str(tmp_path / "data.csv")]
    shown = CliRunner().invoke(main, [*words, "--plot", str(tmp_path / "fit.png")])
    assert shown.exit_code == 0 and "standard error" in shown.stdout and " starts" in shown.stdout
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    document = json.loads(
        CliRunner().invoke(main, [*words, "--set", "c=1", "--start", "a=1", "--json"]).stdout
    )
    assert document["stderr"] == pytest.approx(fit(DECAY, data, fixed={"c": 1}).stderr, rel=1e-6)


def test_a_notebook_table_and_a_picture_for_several_inputs():
    result = fit("y = a*t + b*dy", noisy())
    assert "<td>" in result._repr_html_() and result.plot().axes[1].get_xlabel() == "fitted value"
