import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

MODEL = Path(__file__).parents[1] / "runs/format_2/shop.safetensors"


def loaded_modules(cwd, *words):
    script = (
        "import sys; from neuroevo.cli.main import main; assert main(sys.argv[1:]) == 0; "
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *words], cwd=cwd, capture_output=True, text=True, check=True
    )
    return done.stdout, set(done.stderr.split())


def test_help_explains_the_product_and_loads_no_library(tmp_path):
    text, modules = loaded_modules(tmp_path, "--help")
    assert "forecast" in text and "Hydra" not in text
    assert not modules & {"numpy", "pandas", "torch", "hydra"}


def test_a_run_on_the_fused_engine_does_not_load_torch(tmp_path):
    tiny = ["search.generations=1", "search.population_size=4", "device=cpu", "workers=1"]
    text, modules = loaded_modules(tmp_path, *tiny)
    assert "this is a demo" in text and "torch" not in modules
    assert len(list(tmp_path.glob("outputs/*/*/forecast.csv"))) == 1


@pytest.mark.parametrize(
    "verb", ["inspect", "predict", "resume", "compare", "export", "plugins", "docs"]
)
def test_each_verb_is_in_the_help_and_has_its_own(command, verb):
    assert f"neuroevo {verb}" in command("--help")
    assert command(verb, "--help").startswith(f"usage: neuroevo {verb}")
    assert command("help", verb) == command(verb, "--help")


def test_the_settings_can_be_printed_with_hydras_usual_flags(command):
    assert "horizon: 7" in command("horizon=7", "--cfg", "job", "--resolve")


def test_a_folder_key_that_does_not_apply_is_named(command):
    show = ["--cfg", "job"]
    assert "hydra.run.dir is not used" in command(*show, "-m", "hydra.run.dir=a")
    assert "hydra.sweep.dir is not used" in command(*show, "hydra.sweep.dir=a")
    assert "not used" not in command(*show, "hydra.run.dir=a", "hydra.sweep.dir=b")


def test_a_listing_ends_quietly_when_its_reader_has_gone(river_csv):
    reader, writer = os.pipe()
    os.close(reader)
    words = [sys.executable, "-u", "-m", "neuroevo", "inspect", river_csv]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("horizn=3", "Did you mean horizon?"),
        ("+search.genrations=3", "Did you mean search.generations?"),
        ("trainer.epoch=3", "Did you mean trainer.epochs?"),
        ("search.foo=3", "Choose from search."),
        ("epochs=3", "Did you mean trainer.epochs?"),
        ("search.learning_rate=1", "Did you mean trainer.learning_rate?"),
        ("data.horizon=3", "Did you mean horizon?"),
        ("horizon=0", "horizon is 0"),
        ("horizon=soon", "horizon must be a whole number"),
        ("horizon=é(", "Cannot make out horizon=é("),
        ("horizon=${nothing}", "nothing"),
        ("search=pso", "search=pso is not known. Choose from auto, cmaes, de, ecpa, es, ga,"),
        ("trainer=rprop", "trainer=rprop is not known. Choose from adam,"),
        ("data=flows.csv", "For a file, give data.path."),
        ("data.builtin=rhine", "rhine"),
        ("search=3", "search=3 is not known"),
        ("-m seed=range(0)", "no jobs"),
        ("seed=0,1", "Add -m"),
        ("search=ga,de", "Add -m"),
        ("experiment=monthly_flow", "Add data.path=FILE"),
        ("absent.csv", "no file 'absent.csv'"),
        ("data.path=absent.csv", "absent.csv"),
        ("my flows.csv", "quotes around a name with spaces"),
        ("predcit", "Did you mean `neuroevo predict`?"),
        ("--config-dir absent", "no folder 'absent'"),
        ("-m seed=0,1 search.genrations=3", "Did you mean search.generations?"),
        ("-m seed=0,1 horizon=0", "horizon is 0"),
        ("-m search=ga,pso", "search=pso is not known"),
        ("inspect absent.csv", "absent.csv"),
        ("inspect absent.csv horizon=2", "horizon has no meaning here"),
        ("inspect absent.csv data.last=2020", "data.last has no meaning here"),
        ("predict MODEL f data.last=2020", "data.last has no meaning here"),
        ("predict MODEL f data.target=rain", "data.target has no meaning here"),
        ("hydra.run.dir=", "is not a folder"),
        ("-m seed=0,1 hydra.sweep.dir=", "is not a folder"),
        ("predict absent absent.csv", "no model file"),
        ("predict MODEL f --horizon 0", "--horizon is 0"),
        ("predict m f --output f", "also an input"),
        ("export absent --onnx x", "no model file"),
        ("resume absent", "no run folder"),
        ("resume .", "no checkpoint"),
        ("compare .", "no runs"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(command, tmp_path, words, message):
    printed = command(*(MODEL if it == "MODEL" else it for it in words.split()), status=1)
    assert printed.startswith("Error: ") and printed.count("\n") == 1
    assert message in printed
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_broken_config_file_is_named(command, tmp_path):
    (tmp_path / "broken.yaml").write_text("horizon: [1")
    assert "broken.yaml" in command("-cd", ".", "-cn", "broken", status=1)


def test_an_unknown_option_is_a_usage_error(command):
    assert "--help" in command("--horizon", "3", status=2)


def test_the_package_list_is_complete(repository):
    project = tomllib.loads((repository / "pyproject.toml").read_text())
    found = {
        ".".join(path.parent.relative_to(repository).parts)
        for path in (repository / "neuroevo").rglob("*.py")
    }
    assert set(project["tool"]["setuptools"]["packages"]) == found | {
        "neuroevo.conf",
        "neuroevo.docs",
    }


@pytest.mark.parametrize(
    ("words", "verb"),
    [
        (["predcit", "model.safetensors", "new.csv", "--horizon", "3"], "predict"),
        (["inpsect", "new.csv"], "inspect"),
        (["Resume", "run"], "resume"),
    ],
)
def test_a_mistyped_verb_is_recognised_whatever_follows(command, words, verb):
    assert f"Did you mean `neuroevo {verb}`?" in command(*words, status=1)
