import pytest

from sim.command.overrides import parse_overrides
from sim.errors import InputError


@pytest.mark.parametrize(
    ("argument", "key", "value"),
    [
        ("strategic=[01,101_1,Big Co,Énergie]", "strategic", ["01", "101_1", "Big Co", "Énergie"]),
        ("strategic=['A, Inc.', O'Neill (UK)]", "strategic", ["A, Inc.", "O'Neill (UK)"]),
        ("strategic=[]", "strategic", []),
        ("owners.Big Co=[*_CT,31[35]_*]", "owners.Big Co", ["*_CT", "31[35]_*"]),
        ("++units.313_STORAGE_1.energy_mwh=600", "units.313_STORAGE_1.energy_mwh", "600"),
        ("units.New={like:a b, bus: 01}", "units.New", {"like": "a b", "bus": "01"}),
        (r"input=C:\my data, [v2]\a=b", "input", r"C:\my data, [v2]\a=b"),
        ("out='my results'", "out", "my results"),
        ("days=null", "days", None),
    ],
)
def test_single_values(argument, key, value):
    assert parse_overrides([argument], sweep=False) == {key: [value]}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2", ["1", "2"]),
        ("[a,b],[],Big Co", [["a", "b"], [], "Big Co"]),
        ("range(1,4)", ["1", "2", "3"]),
    ],
)
def test_swept_values(text, values):
    assert parse_overrides([f"key={text}"], sweep=True) == {"key": values}


@pytest.mark.parametrize(
    ("argument", "sweep", "message"),
    [
        ("days", False, "expected key=value"),
        ("seed=1,2", False, "Add -m"),
        ("strategic=[Big", False, "a closing ] is missing"),
        ("hydra.run.dir=x", False, "set out"),
        ("hydra/launcher=joblib", False, "Add -m"),
        ("seed=1,", True, "a value is empty"),
        ("seed=range(3,1)", True, "no values"),
        ("seed=range(a)", True, "no values"),
    ],
)
def test_mistakes(argument, sweep, message):
    with pytest.raises(InputError, match=message):
        parse_overrides([argument], sweep=sweep)
