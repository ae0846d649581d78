"""What an importer returns: a scenario, and what was assumed or left out to make it."""

import textwrap
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from inertia_market.display import notebook_html
from inertia_market.scenarios.network import nodes_of
from inertia_market.scenarios.scenario import (
    SCENARIO_FOLDER,
    SETTINGS_FILE,
    Scenario,
    scenario_files,
)
from inertia_market.tables.workbooks.naming import is_workbook

_COMMENT_WIDTH = 96


@dataclass(frozen=True)
class ImportedScenario:
    """A scenario that an importer made, with what it had to assume.

    Attributes
    ----------
    scenario
        The `Scenario`, ready to run.
    source
        The file or folder that it was made from.
    notes
        What was assumed or left out.
    warnings
        Where the source asks for something that the scenario only comes close to.

    Examples
    --------
    >>> from pathlib import Path
    >>> import inertia_market as im
    >>> _ = Path("one_bus.m").write_text('''
    ... mpc.version = '2';
    ... mpc.baseMVA = 100;
    ... mpc.bus = [1 3 50 0 0 0 1 1 0 230 1 1.1 0.9];
    ... mpc.gen = [1 0 0 0 0 1 100 1 100 0];
    ... mpc.branch = [];
    ... mpc.gencost = [2 0 0 2 20 0];
    ... ''')
    >>> imported = im.import_matpower("one_bus.m")
    >>> imported.summary["generators"], imported.warnings
    (1, ())
    >>> imported.save("one-bus")
    """

    scenario: Scenario
    source: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    _repr_html_ = notebook_html

    @property
    def summary(self) -> dict[str, Any]:
        """What `import --json` prints."""
        scenario = self.scenario
        return {
            "scenario": scenario.settings.name,
            "source": self.source,
            "periods": len(scenario.load),
            "buses": len(nodes_of(scenario)),
            "lines": len(scenario.lines),
            "links": len(scenario.links),
            "generators": len(scenario.generators),
            "storage": len(scenario.storage),
            "wind": len(scenario.wind),
            "gap": scenario.settings.run.gap,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the scenario as a folder, with the notes as comments in its scenario.toml.

        Parameters
        ----------
        folder
            The folder to write. A name that ends in .xlsx gives a workbook, which has no place for
            the notes.
        overwrite
            Replace a saved scenario that is already there. Any other folder with files is left
            alone.

        Raises
        ------
        InputError
            If something is there that may not be replaced, or the files cannot be written.
        """
        if is_workbook(Path(folder)):
            self.scenario.save(folder, overwrite=overwrite)
            return
        texts = scenario_files(self.scenario)
        texts[SETTINGS_FILE] = f"{self._comments()}\n{texts[SETTINGS_FILE]}"
        SCENARIO_FOLDER.write(Path(folder), texts, overwrite)

    def _comments(self) -> str:
        lines = [f"Imported from {Path(self.source).resolve().name}. Assumed or left out:"]
        for note in (*self.warnings, *self.notes):
            lines += textwrap.wrap(
                note, _COMMENT_WIDTH, initial_indent="- ", subsequent_indent="  "
            )
        # TOML allows no control character in a comment, and names come from the source.
        printable = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
        return "".join(f"# {line}\n" for line in printable)
