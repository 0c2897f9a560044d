import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ekmp_ros as ekmp
from ekmp_ros.formats.skill_folder import SkillFolder
from support import BALL, ROOT, sweep


@pytest.fixture
def file(skill, tmp_path):
    ekmp.save_skill(skill, tmp_path / "sweep.npz")
    return tmp_path / "sweep.npz"


def rewrite(file, header=(), **changes):
    arrays = dict(np.load(file))
    arrays["header"] = json.dumps(json.loads(str(arrays["header"])) | dict(header))
    np.savez(file, **arrays | changes)


def test_a_saved_skill_keeps_its_takes_and_plans_alike(file, skill, planner):
    loaded = ekmp.load_skill(file)
    for theirs, ours in zip(loaded.demonstrations, skill.demonstrations, strict=True):
        assert (theirs.name, theirs.positions.tolist()) == (ours.name, ours.positions.tolist())
    first, second = (planner.plan(s, sweep(obstacles=[BALL])).trajectory for s in (skill, loaded))
    assert np.array_equal(first.positions, second.positions)


def test_a_version_1_file_still_opens():
    """The file was written by the first release from one generated take. Never write it again."""
    skill = ekmp.load_skill(ROOT / "test/data/skill_version_1.npz")
    (take,) = skill.demonstrations
    assert (take.name, len(take.times)) == ("generated take 0", 511)
    assert np.allclose(
        skill(2.0).position,
        [-0.123272, 0.391957, 3.094016, -1.421907, 0.023956, -0.863946, 1.533504],
        atol=1e-5,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"header": {"version": 2}}, "format version 2.*upgrade ekmp_ros"),
        ({"header": {"duration": -1}}, "is damaged"),
        ({"header": {"kernel": {"width": 1e-9, "period": None}}}, "is damaged"),
        ({"reference_mean": np.full((51, 14), np.nan)}, "is damaged"),
        ({"reference_covariance": np.zeros((51, 14, 14))}, "is damaged"),
        ({"aligned": np.array([print], object)}, "is damaged"),
    ],
)
def test_a_newer_or_tampered_file_is_refused(file, changes, message):
    rewrite(file, **changes)
    with pytest.raises(ekmp.InputError, match=f"sweep.npz: .*{message}"):
        ekmp.load_skill(file)


@settings(max_examples=60)
@given(share=st.floats(0, 0.9999), junk=st.binary(max_size=4), cut=st.booleans())
def test_damage_anywhere_is_harmless_or_noticed(file, skill, share, junk, cut):
    content, damaged = file.read_bytes(), file.with_name("damaged.npz")
    place = int(share * len(content))
    damaged.write_bytes(
        content[:place] + junk + content[len(content) if cut else place + len(junk) :]
    )
    try:
        assert np.array_equal(ekmp.load_skill(damaged).kmp.weights, skill.kmp.weights)
    except ekmp.InputError as error:
        assert "damaged.npz" in str(error)


@pytest.mark.parametrize(
    ("sabotage", "message"),
    [
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))", "cannot be written"),
        ("os.fsync = lambda _: os.kill(os.getpid(), 9)", ""),
    ],
    ids=["no room", "killed"],
)
def test_a_save_that_fails_loses_nothing(file, sabotage, message):
    before = file.read_bytes()
    program = (
        "import os, resource, sys; from ekmp_ros import load_skill, save_skill\n"
        f"skill = load_skill(sys.argv[1]); {sabotage}; save_skill(skill, sys.argv[1])"
    )
    ended = subprocess.run(
        [sys.executable, "-c", program, file], capture_output=True, text=True, check=False
    )
    assert ended.returncode != 0
    assert message in ended.stderr
    assert file.read_bytes() == before
    assert SkillFolder(file.parent).names() == ["sweep"]


@pytest.mark.parametrize(
    "name", ["", "..", "../up", "/etc/x", "a/b", "a\\b", ".hidden", "a\0", "a\n", "x" * 61]
)
def test_no_name_reaches_outside_the_folder(name, tmp_path, takes, robot):
    with pytest.raises(ekmp.InputError, match="not a valid name"):
        SkillFolder(tmp_path / "skills").add_take(name, takes[0], robot)
    assert not list(tmp_path.iterdir())


def test_a_take_never_overwrites_a_file_that_cannot_be_read(file, takes, robot):
    rewrite(file, {"version": 2})
    before = file.read_bytes()
    with pytest.raises(ekmp.InputError, match="format version 2"):
        SkillFolder(file.parent).add_take("sweep", takes[0], robot)
    assert file.read_bytes() == before
