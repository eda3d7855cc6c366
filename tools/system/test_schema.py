"""A JSON Schema validator and amr agree on which case files are sound."""

import json
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import pytest

from conftest import ROOT, WORK, amr

BACKSTEP = (ROOT / "cases/backstep.toml").read_text()
DOMAIN = '[domain]\nmin = [0, 0]\nmax = ["length", 2]\n'
BLOCK = "[[block]]\ncenter = [6, 1]\nsize = [12, 2]\n"
BODY = DOMAIN + '[[body]]\nname = "a"\nshape = "polygon"\n'
WING = BODY + f"file = '{ROOT}/cases/naca2412.dat'\n"


@pytest.fixture(scope="module")
def validator() -> jsonschema.Draft7Validator:
    schema = json.loads(amr("pure", "schema"))
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def test_every_bundled_case_is_valid(validator) -> None:
    cases = [path for path in (ROOT / "cases").glob("*.toml") if path.name != "Cargo.toml"]
    assert cases
    for path in cases:
        validator.validate(tomllib.loads(path.read_text()))


@pytest.mark.parametrize(
    ("old", "new", "sound"),
    [
        ('"left"', '"Left"', True),
        ('"left"', '["LEFT"]', True),
        ('"left"', '"lefts"', False),
        ('"navier-stokes"', '"Navier_Stokes"', True),
        ('"inflow"', '" Inflow"', True),
        (DOMAIN, DOMAIN + '[adapt]\nnorm = "RMS"\nrotate = "False"\n', True),
        (DOMAIN, DOMAIN + '[adapt]\nrotate = "no"\n', False),
        (DOMAIN, "", False),
        (DOMAIN, "[domain]\n", False),
        (DOMAIN, BLOCK, True),
        (DOMAIN, BLOCK + '[domain]\ncoordinates = "cartesian"\n', True),
        (DOMAIN, BLOCK + DOMAIN, False),
        (DOMAIN, WING + "smooth = true\nscale = 2\nangle = -5\nshift = [3, 1]\n", True),
        (DOMAIN, WING + "points = [[3, 1], [4, 1], [3, 1.5]]\n", False),
        (DOMAIN, WING + "radius = 1\n", False),
        (DOMAIN, BODY, False),
        ("[domain]", "[domian]\n[domain]", False),
    ],
)
def test_the_schema_accepts_what_amr_does(validator, old: str, new: str, sound: bool, tmp_path: Path) -> None:
    assert old in BACKSTEP
    (case := tmp_path / "case.toml").write_text(BACKSTEP.replace(old, new, 1))
    checked = subprocess.run([WORK / "amr-pure", "check", case], capture_output=True, check=False)
    assert (checked.returncode == 0, validator.is_valid(tomllib.loads(case.read_text()))) == (sound, sound)
