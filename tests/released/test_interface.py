"""A program written against a release keeps working. Never write a release's file again."""

import json
from pathlib import Path

import pytest

from tests.released.interface import interface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def broken_calls(before, now):
    """Why a call that fitted the parameters `before` may not fit those `now`."""
    if now is None:
        return ["cannot be called"]
    in_order = [each for each in before if each[0] not in ":*"]
    faults = [
        f"{old} has moved or changed"
        for old, new in zip(in_order, [*now, *[""] * len(before)], strict=False)
        if new != old and not new.startswith(f"{old}=")
    ]
    known = {each.lstrip(":") for each in now}
    faults += [
        f"{old} is gone or has another default"
        for old in before
        if old[0] in ":*" and not {old.lstrip(":")} & (known | {k.split("=")[0] for k in known})
    ]
    return faults + [
        f"{new} is newly required"
        for new in now
        if "=" not in new and new[0] != "*" and new not in before
    ]


@pytest.mark.parametrize("release", RELEASES, ids=lambda p: p.stem)
def test_every_released_name_argument_and_flag_is_kept(release):
    before, now = json.loads(release.read_text()), interface()
    assert [name for name in before if name not in now] == []
    faults = {name: broken_calls(old, now[name]) for name, old in before.items() if old}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        (["a", "b=1", ":c=2"], True),
        (["a=0", "b=1", "c=2", ":d=3"], True),
        (["b=1", "a", ":c=2"], False),
        (["a", "b=2", ":c=2"], False),
        (["a", ":b=1", ":c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", ":c=2", ":d"], False),
    ],
)
def test_a_break_is_told_from_an_addition(now, kept):
    assert (broken_calls(["a", "b=1", ":c=2"], now) == []) == kept
