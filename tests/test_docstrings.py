"""Every public name says what it takes, gives and raises, and has an example that runs."""

import copy
import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest

import inertia_market as im
from inertia_market.scenarios.run_options import RunOptions
from tests.needs import need_packages

# Mesa calls the first, and the engine the second. Neither is for users.
NOT_FOR_USERS = {"MarketModel.register_agent", "Misstatement.applied_to"}
NEVER_RAISE = {"unregister"}
SERVERS = {"serve_dashboard", "serve_game"}
EXTRAS = {
    "pypsa": ["pypsa"],
    "to_xarray": ["xarray"],
    "market_env": ["pettingzoo", "gymnasium"],
    "sweep": ["distributed", "pyarrow"],
}

NAMES = {name: getattr(im, name) for name in im.__all__ if name != "figures"}
NAMES |= {f"figures.{name}": getattr(im.figures, name) for name in im.figures.__all__}
CLASSES = {name: found for name, found in NAMES.items() if inspect.isclass(found)}
FUNCTIONS = {name: found for name, found in NAMES.items() if name not in CLASSES}


def members(kinds):
    """The public members that this package defines, each under the first class that has it."""
    first_names = {}
    for owner, cls in CLASSES.items():
        ours = [base for base in cls.__mro__ if base.__module__.startswith("inertia_market")]
        for base in ours:
            if base is cls or base not in CLASSES.values():
                for name, member in vars(base).items():
                    if isinstance(member, kinds) and not name.startswith("_"):
                        first_names.setdefault(member, f"{owner}.{name}")
    return {name: member for member, name in first_names.items() if name not in NOT_FOR_USERS}


METHODS = members(type(members))
PROPERTIES = members((property, cached_property))


def sections(documented):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(documented) or "", flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(documented, *titles):
    """The names that these sections give a meaning to, in order."""
    text = "\n".join(sections(documented).get(title, "") for title in titles)
    headings = re.findall(r"^(\S.*)\n {4}\S", text, re.M)
    return [name for heading in headings for name in heading.split(", ")]


def parameters(function):
    declared = inspect.signature(function, follow_wrapped=True).parameters.values()
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [stars.get(p.kind, "") + p.name for p in declared if p.name != "self"]


def examples(documented):
    return sections(documented).get("Examples", "")


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_a_function_says_what_it_takes_gives_and_raises(name):
    function = (FUNCTIONS | METHODS)[name]
    described = entries(function, "Parameters", "Other Parameters")
    assert set(described) == {*parameters(function), *parameters(inspect.unwrap(function))}
    gives_something = inspect.signature(function).return_annotation not in (None, "None")
    assert bool(entries(function, "Returns")) == gives_something
    raises = re.findall(r"raise (InputError|ClearingError)", inspect.getsource(function))
    assert set(raises) <= set(entries(function, "Raises"))
    if name in FUNCTIONS.keys() - NEVER_RAISE:
        assert entries(function, "Raises")


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_fields_and_parameters(name):
    cls = CLASSES[name]
    if dataclasses.is_dataclass(cls):
        wanted = [field.name for field in dataclasses.fields(cls)]
    else:
        wanted = list(inspect.get_annotations(cls))
    if "Parameters" in sections(cls):
        wanted += parameters(cls.__init__)
    described = entries(cls, "Parameters", "Attributes") + entries(cls.__init__, "Other Parameters")
    assert [each for each in wanted if each not in described and not each.startswith("_")] == []


def test_every_property_is_described():
    assert [name for name, found in PROPERTIES.items() if not found.__doc__] == []


def test_every_name_has_an_example_that_uses_it():
    # The market makes some classes, so their examples need not name them.
    assert [name for name, cls in CLASSES.items() if ">>> " not in examples(cls)] == []
    assert [name for name, f in FUNCTIONS.items() if f"im.{name}(" not in examples(f)] == []


@pytest.mark.parametrize("name", METHODS)
def test_a_method_is_in_its_own_example_or_in_that_of_its_class(name):
    owner, method = name.split(".")
    assert re.search(rf"[. ]{method}\(", examples(METHODS[name]) + examples(CLASSES[owner]))


def test_only_the_examples_of_servers_are_skipped():
    assert {name for name, each in (NAMES | METHODS).items() if "SKIP" in examples(each)} == SERVERS


def test_help_lists_the_options_of_a_run_that_a_function_takes():
    options = list(RunOptions.__annotations__)
    assert entries(im.deviate, "Other Parameters") == options
    assert set(options) - set(entries(im.compare, "Other Parameters")) == {"case", "tolerance"}


def test_the_command_line_does_not_show_the_docstrings(command):
    for arguments in ([], ["run"], ["deviate"]):
        shown = command(*arguments, "--help").out
        assert "Usage" in shown
        assert ">>>" not in shown
        assert "Parameters" not in shown


@pytest.fixture(scope="module")
def answers():
    return {}


def once(function, answers):
    """Many examples start from the same run or study, so it is worked out only for the first."""

    def remembering(scenario, **options):
        tables = {name: t.to_csv() for name, t in vars(scenario).items() if hasattr(t, "to_csv")}
        key = repr((function.__name__, tables, scenario.settings, options))
        if key not in answers:
            answers[key] = function(scenario, **options)
        # An example may edit a result.
        return copy.deepcopy(answers[key]) if function.__name__ == "run" else answers[key]

    return remembering


@pytest.mark.long
# PyPSA warns of a change that pandas 3 brings to its own tables.
@pytest.mark.filterwarnings("ignore:pandas infers the `str` dtype:FutureWarning")
@pytest.mark.parametrize(
    "name",
    [name for name, each in (NAMES | METHODS).items() if examples(each) and name not in SERVERS],
)
def test_an_example_prints_what_it_shows(name, answers, request, tmp_path, monkeypatch):
    text = examples((NAMES | METHODS)[name])
    need_packages(*(package for word in EXTRAS if word in text for package in EXTRAS[word]))
    monkeypatch.chdir(tmp_path)
    if "RTS_Data" in text:
        (tmp_path / "RTS_Data").symlink_to(request.getfixturevalue("rts_gmlc"))
    if not re.search(r"plugins=|register\(|agent_classes=|progress=|im\.run\(\"", text):
        for study in ("run", "nash", "roll", "market_power", "invest"):
            monkeypatch.setattr(im, study, once(NAMES[study], answers))
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, name, None, 0)
    report = []
    try:
        outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    finally:
        im.unregister()
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
