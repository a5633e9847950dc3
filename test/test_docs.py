import inspect
import re
import runpy
from pathlib import Path

import pytest

import mpsf_ros
from mpsf_ros.core.filter import SafetyFilter
from mpsf_ros.flight.tick.drone_filter import DroneFilter, FleetFilter
from mpsf_ros.params.parameters import DEFINITIONS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_reference_is_current():
    tool = runpy.run_path(str(ROOT / "tools" / "write_reference.py"))
    assert tool["PAGE"].read_text() == tool["page"](), "run tools/write_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_parameters_it_names_exist(page):
    sections = "|".join({name.split(".")[0] for name in DEFINITIONS})
    named = re.findall(rf"[` \"=]((?:{sections})\.(?!py|launch|json)[a-z_]+)[`=]", page.read_text())
    attributes = {"reference.position", "reference.velocity"}  # of a controller's argument
    assert set(named) - attributes <= DEFINITIONS.keys()


def test_the_python_page_has_every_public_name_with_its_arguments():
    page = (ROOT / "docs" / "python.md").read_text()
    things = [getattr(mpsf_ros, name) for name in mpsf_ros.__all__]
    for thing in (*things, DroneFilter.step, FleetFilter.step, SafetyFilter.certify):
        name = thing.__name__
        if name in ("Decision", "MpsfError", "Outcome"):  # users make none of these
            assert f"`{name}`" in page
            continue
        arguments = [each for each in inspect.signature(thing).parameters if each != "self"]
        shown = re.findall(rf"`{name}\((.*?)\)`", page)
        assert arguments in [re.findall(r"(?:^|, )\*?(\w+)", each) for each in shown], name
