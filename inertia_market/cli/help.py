"""The list of commands in --help, grouped by what a user wants."""

from typing import Any

from typer.core import TyperGroup

PURPOSES = {
    "Bring a system": ("new", "import"),
    "Clear and check a market": ("run", "roll", "verify"),
    "Understand a result": ("report", "explain", "discover"),
    "See whether it holds in real time": ("replay", "settle", "frequency"),
    "Judge a market design": ("compare", "sweep", "invest"),
    "Study market power": ("deviate", "market-power", "nash", "learn", "vcg"),
    "Explore and teach": ("dashboard", "game"),
}


class CommandsByPurpose(TyperGroup):
    """Typer groups commands only in its Rich layout, which is slow to import."""

    def by_purpose(self) -> dict[str, dict[str, Any]]:
        return {
            purpose: {name: self.commands[name] for name in names if name in self.commands}
            for purpose, names in PURPOSES.items()
        }

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for purpose, commands in self.by_purpose().items():
            with formatter.section(purpose):
                formatter.write_dl(
                    [
                        (name.ljust(width), command.get_short_help_str(limit=200))
                        for name, command in commands.items()
                    ]
                )
