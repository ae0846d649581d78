"""The index of the public names, and the site's page for each, which autodoc fills."""

import inspect
from pathlib import Path

import inertia_market
from manual.markdown import page, table

# A name goes to the first topic that has the start of its module.
TOPICS = {
    "Import a system": ("scenarios.importers",),
    "Describe a market": ("scenarios",),
    "Clear and check": ("simulator",),
    "Write an agent": ("agents",),
    "Extend the market": ("hooks", "formulation"),
    "Study market power": ("studies.strategic",),
    "Study a result, or many runs": ("studies",),
    "Figures": ("report.figures",),
    "Report and serve": ("report", "web"),
    "Errors and progress": ("",),
}


def public_objects() -> dict[str, object]:
    names = [name for name in inertia_market.__all__ if name != "figures"]
    figures = inertia_market.figures
    return {name: getattr(inertia_market, name) for name in sorted(names, key=str.casefold)} | {
        f"figures.{name}": getattr(figures, name) for name in figures.__all__
    }


def _topic(thing: object) -> str:
    module = thing.__module__.removeprefix("inertia_market.")
    return next(topic for topic, starts in TOPICS.items() if module.startswith(starts))


def index(linked: bool = False) -> str:
    parts = [
        "These are the public names of `import inertia_market as im`. Everything else may change. "
        "For the parameters and an example, "
        + ("follow a name's link" if linked else "open a name's page on the site (`make site`)")
        + ", or call `help(im.run)`."
    ]
    for topic in TOPICS:
        rows = [
            (
                f"{{py:obj}}`{name} <inertia_market.{name}>`" if linked else f"`{name}`",
                (inspect.getdoc(thing) or "").partition("\n\n")[0],
            )
            for name, thing in public_objects().items()
            if _topic(thing) == topic
        ]
        parts += [f"## {topic}", table(("Name", "What it is"), rows)]
    return page("Python reference", parts)


def write_for_site(folder: Path) -> None:
    (folder / "python.md").write_text(index(linked=True), "utf-8")
    for name, thing in public_objects().items():
        # Nash and nash would be one file where letter case is ignored.
        kind = "class" if inspect.isclass(thing) else "function"
        module, _, last = f"inertia_market.{name}".rpartition(".")
        lines = [":orphan:", "", name, "=" * len(name), "", f".. currentmodule:: {module}", ""]
        lines += [f".. auto{kind}:: {last}", "", "See :doc:`all the names <../python>`.", ""]
        (folder / kind).mkdir(exist_ok=True)
        (folder / kind / f"{name}.rst").write_text("\n".join(lines), "utf-8")
