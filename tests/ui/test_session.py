"""The model of a tab's state, with no Streamlit."""

import pytest

from pfp._formats import NamedBytes
from pfp._ui import shell  # noqa: F401 (the pages declare their controls)
from pfp._ui.controls import CONTROLS, Scope, declare
from pfp._ui.result.click_tools import HALF_PIN
from pfp._ui.session import Session, Upload
from pfp._ui.settings_form import read_pair_form


def uploads(*names):
    return [Upload.from_file(NamedBytes(name, f"{{{name}".encode())) for name in names]


def holding(*names, **values):
    session = Session()
    session.add_files("a", uploads(*names))
    for name, value in values.items():
        session.set(CONTROLS[name], value)
    return session


def linked(**address):
    session = Session()
    session.follow_address(address)
    return session


def values(session):
    return {name: text for name, text in session.address.items() if name != "files"}


def attached(session):
    return {name: upload.file.name for name, upload in session.attachments.items()}


@pytest.mark.parametrize("name", sorted(set(CONTROLS) - {"example", "pair"}))
def test_new_inputs_keep_only_the_settings_and_the_view(name):
    session = holding("a", "b", **{name: "1"})
    session.add_files("a", uploads("c", "d"))
    survives = CONTROLS[name].scope in (Scope.SOURCE, Scope.SETTING, Scope.VIEW)
    assert session.address == ({name: "1"} if survives else {})


@pytest.mark.parametrize("name", ["seeds", "attributes_a", "attributes_b", "landmarks_a", "landmarks_b"])
def test_an_attached_file_goes_with_its_inputs(name):
    session = holding("a", "b")
    session.attach(CONTROLS[name], *uploads("extra"))
    assert attached(session) == {name: "extra"}
    session.add_files("a", uploads("c", "d"))
    assert attached(session) == {}


def test_replacing_one_input_keeps_what_describes_the_other_alone():
    session = holding("a", "b", regions_a="1", regions_b="2", seeds="3")
    for name in ("attributes_a", "attributes_b", "seeds"):
        session.attach(CONTROLS[name], *uploads(name))
    session.add_files("a", uploads("c"))
    assert values(session) == {"regions_b": "2"}
    assert list(attached(session)) == ["attributes_b"]
    session.remove_files("a")
    assert attached(session) == {}  # an example is on screen
    session.add_files("a", uploads("d"))
    assert list(attached(session)) == ["attributes_b"]


def test_half_a_pin_goes_with_its_inputs_and_with_its_tool():
    for change in (lambda s: s.add_files("a", uploads("c", "d")), lambda s: s.set(CONTROLS["tool"], "box")):
        session = holding("a", "b")
        session.set(HALF_PIN, (0, (3, 4)))
        session.set(CONTROLS["alpha"], 0.3)
        assert session.read(HALF_PIN) == (0, (3, 4))
        change(session)
        assert session.read(HALF_PIN) is None


@pytest.mark.parametrize("name", ["regions_a", "seeds", "preset", "alpha", "edges", "kind"])
def test_a_selection_is_valid_for_one_result(name):
    session = holding("a", "b", alternative=1, why=7, share=100)
    assert values(session) == {"alternative": "1", "why": "7", "share": "100"}
    session.set(CONTROLS[name], "1")
    assert values(session) == {name: "1", "share": "100"}


def test_an_attached_file_ends_a_selection_and_a_slider_keeps_the_stage():
    session = holding("a", "b", stage="solver", alpha=0.3, alternative=1)
    session.attach(CONTROLS["seeds"], *uploads("known"))
    assert values(session) == {"stage": "solver", "alpha": "0.3"}


def test_pins_stay_off_other_pictures_after_back_or_a_reload():
    session = holding("a", "b", seeds="1,2,3,4", regions_a="0,0,9,9", alpha=0.3)
    address = session.address
    session.set(CONTROLS["seeds"], None)
    session.follow_address(address)
    assert session.address == address  # the same files are still there
    session.add_files("a", uploads("c", "d"))
    session.follow_address(address)
    for after in (session, linked(**address)):
        assert after.address == {"alpha": "0.3"}
        assert "no longer here" in after.notes[0]


def test_pins_made_on_the_first_example_stay_off_files_after_back():
    session = linked(seeds="1,2,3,4")
    assert session.address == {"seeds": "1,2,3,4"}
    session.add_files("a", uploads("a", "b"))
    session.follow_address({"seeds": "1,2,3,4"})
    assert session.address == {}


def test_a_link_can_say_how_to_read_the_edges_of_the_first_files():
    session = linked(edges="directed")
    session.add_files("a", uploads("a"))
    session.add_files("b", uploads("b"))
    assert values(session) == {"edges": "directed"}
    session.add_files("a", uploads("c", "d"))
    assert values(session) == {}


def test_the_newest_drop_is_shown_and_not_an_older_saved_result():
    session = holding("one.json")
    session.add_files("b", uploads("two.json"))
    assert session.saved_result.file.name == "two.json"
    session.add_files("a", uploads("photo.png"))
    assert session.saved_result is None


def test_one_more_file_joins_a_collection_in_natural_order():
    session = holding("scan10", "scan9", "Scan2")
    for _ in range(2):
        session.add_files("b", uploads("scan3"))
    assert [upload.file.name for upload in session.collection] == ["Scan2", "scan3", "scan9", "scan10"]
    assert holding("scan10", "scan9").files["a"].file.name == "scan9"


def test_what_is_set_in_a_pair_does_not_reach_its_collection():
    session = holding("a", "b", "c", edges="directed", model="rigid", track=5)
    before = session.address
    session.open_pair(0, 2)
    assert values(session) == {"edges": "directed", "model": "rigid", "pair": "0,2"}
    for name, value in {"preset": "paper", "edges": None, "seeds": "1,1", "model": None}.items():
        session.set(CONTROLS[name], value)
    session.close_pair()
    assert session.address == before
    reloaded = linked(example="ring", pair="0,1", preset="paper")
    reloaded.close_pair()
    assert reloaded.address == {"example": "ring"}


def test_swapping_moves_what_describes_one_side_and_says_that_pins_are_dropped():
    session = holding("a", "b", kind="image", array_a="left", regions_a="0,0,9,9", seeds="1,2,3,4")
    session.attach(CONTROLS["landmarks_a"], *uploads("marks"))
    session.swap_files()
    assert [session.files[side].file.name for side in "ab"] == ["b", "a"]
    assert values(session) == {"kind": "image", "array_b": "left", "regions_b": "0,0,9,9"}
    assert attached(session) == {"landmarks_b": "marks"}
    assert "other order" in session.notes[0]


@pytest.mark.parametrize(
    ("name", "text", "field", "value"),
    [
        ("lambda", "2", "lam", 2),
        ("lambda", "10.0", "lam", 10),
        ("lambda", "inf", "lam", float("inf")),
        ("method", "FastGA", "method", "fastga"),
        ("preset", "Paper", "preset", "paper"),
        ("keypoints", "3e2", "nodes", 300),
    ],
)
def test_a_link_may_spell_a_value_in_any_usual_way(name, text, field, value):
    session = linked(**{name: text})
    assert getattr(read_pair_form(session, "image").settings, field) == value
    assert session.notes == []


@pytest.mark.parametrize(
    ("name", "text", "outcome"),
    [
        ("alpha", "7", "0.5 is used"),
        ("lambda", "nan", "1 is used"),
        ("seed", "1.5", "0 is used"),
        ("method", "x", "fastpfp is used"),
        ("alpah", "0.2", "Did you mean alpha?"),
    ],
)
def test_what_a_link_gets_wrong_is_said_once_and_leaves_the_address(name, text, outcome):
    session = linked(**{name: text, "restarts": "2"})
    for _ in range(2):
        assert read_pair_form(session, "image").settings.restarts == 2
    (note,) = session.notes
    assert f"{name}={text}" in note
    assert outcome in note
    assert session.address == {"restarts": "2"}


def test_a_chosen_setting_outlasts_inputs_that_it_does_not_fit():
    session = holding("a", "b", model="homography")
    assert read_pair_form(session, "cloud").settings.options == ()
    assert read_pair_form(session, "image").settings.get_option("model") == "homography"


def test_a_name_has_one_scope():
    with pytest.raises(ValueError, match="two scopes"):
        declare("alpha", Scope.VIEW)
