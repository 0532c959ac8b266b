import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from neuroevo import groups
from neuroevo.cli.overrides import parse, to_labels, to_overrides, to_values
from neuroevo.problems.forecast.settings import ForecastSettings
from neuroevo.settings import make_settings

AWKWARD = [
    "Río flows (1)",
    "Débit d'eau [m³/s]",
    "a,b",
    "R&D #2",
    "01013500",
    "2020_01",
    "1e3",
    "true",
    "${horizon}",
    "\\${x",
    "\\\\server\\share\\",
    '12" pipe',
    "=SUM(A1)",
    "[bold]x[/bold]",
    " padded ",
    "???",
]


def shown(command, *words):
    return OmegaConf.to_container(OmegaConf.create(command(*words, "--cfg", "job")), resolve=True)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_name_reaches_the_settings_as_typed(command, tmp_path, name):
    file = name.replace("/", "_") + ".csv"
    (tmp_path / file).touch()
    data = shown(command, file, f"data.target={name}")["data"]
    assert (data["path"], data["target"]) == (file, name)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.text("a1 é\\'\"${}[](),:=#&*?~\n\t", max_size=8))
def test_any_text_survives_hydras_grammar(text):
    name = f"x{text}"
    overrides = to_overrides([f"data.target={name}"], ForecastSettings)
    assert to_values(overrides) == to_labels(overrides) == {"data.target": name}


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("[rain, temp]", ["rain", "temp"]),
        ("rain,temp", ["rain", "temp"]),
        ("[Niederschlag (mm, d),T [°C],007]", ["Niederschlag (mm, d)", "T [°C]", "007"]),
        ("[l'eau,d'air]", ["l'eau", "d'air"]),
        ("['a,b',\"c]\"]", ["a,b", "c]"]),
        ("[]", []),
        ("null", None),
    ],
)
def test_lists_of_names(typed, names):
    assert to_values(to_overrides([f"data.inputs={typed}"], ForecastSettings)) == {
        "data.inputs": names
    }


def test_only_a_sweep_splits_at_commas(tmp_path):
    def choices(word):
        [override] = parse(to_overrides([word], ForecastSettings, sweep=True))
        each = override.sweep_string_iterator() if override.is_sweep_override() else []
        return [to_values([f"key={value}"])["key"] for value in each]

    assert choices("data.target=débit,'a,b',Q (l, s)") == ["débit", "a,b", "Q (l, s)"]
    assert choices("data.inputs=[],[a,é]") == [[], ["a", "é"]]
    (tmp_path / "a,b.csv").touch()
    assert choices(f"data.path={tmp_path}/a,b.csv") == []


@pytest.mark.parametrize(
    ("group", "option"),
    [(group, option) for group in ("search", "experiment") for option in groups.options(group)]
    + [("data", "nile"), ("model", "ar"), ("executor", "ray"), ("trainer", "adam")],
)
def test_the_command_and_python_agree_on_each_group(command, group, option):
    from_command = shown(command, f"{group}={option}", "data.path=x")
    assert from_command == make_settings(**{group: option, "data.path": "x"}).state()


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        (["search.mutation=resample"], {"search.mutation": "resample"}),
        (["search.mutation={name:resample}"], {"search.mutation": {"name": "resample"}}),
        (["search.mutation.rate=0.3"], {"search.mutation.rate": 0.3}),
        (
            ["search.selection=tournament", "search.selection.size=3"],
            {"search.selection": {"name": "tournament", "size": 3}},
        ),
        (
            ["+search.mutation._target_=neuroevo.operators.mutation.Resample"],
            {"search.mutation._target_": "neuroevo.operators.mutation.Resample"},
        ),
        (
            ["trainer=adam", "trainer.patience=4", "genome=digits"],
            {"trainer": {"name": "adam", "patience": 4}, "genome": "digits"},
        ),
        (["window.lags=[0,6]", "baselines=arma"], {"window.lags": [0, 6], "baselines": ["arma"]}),
        (["search.mutation=[point,resample]"], {"search.mutation": ["point", "resample"]}),
        (["trainer={name:adam, epochs:3}"], {"trainer": {"name": "adam", "epochs": 3}}),
        (["trainer.name=sgd", "experiment=null"], {"trainer": "sgd", "experiment": None}),
        (["data.missing_codes=-1"], {"data.missing_codes": [-1]}),
    ],
)
def test_the_command_and_python_agree_on_overrides(command, words, changes):
    assert shown(command, "search=ga", *words) == make_settings(search="ga", **changes).state()


def test_a_users_file_wins_over_the_packaged_one(command, tmp_path):
    (tmp_path / "mine" / "data").mkdir(parents=True)
    (tmp_path / "mine" / "data" / "nile.yaml").write_text("path: my_nile.csv")
    assert shown(command, "--config-dir", "mine", "data=nile")["data"]["path"] == "my_nile.csv"
