"""A game's SQLite file. Every change is on the disk before it is answered."""

import hashlib
import json
import secrets
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from inertia_market.errors import ClearingError, InputError

FORMAT = 1
_APPLICATION = int.from_bytes(b"IMkt")
_TABLES = (
    "game (code TEXT, setup TEXT, scenario TEXT, joining INTEGER, deadline REAL)",
    "teachers (token_hash TEXT PRIMARY KEY)",
    # A player who is removed has no token, and stays for the sake of past rounds.
    "players (id INTEGER PRIMARY KEY, name TEXT, token_hash TEXT UNIQUE,"
    " market INTEGER, firm TEXT)",
    # Rules hold from their round until later ones.
    "rules (round INTEGER PRIMARY KEY, rules TEXT)",
    "offers (round INTEGER, player INTEGER, offer TEXT, PRIMARY KEY (round, player))",
    "markets (round INTEGER, market INTEGER, offers TEXT, posted TEXT,"
    " PRIMARY KEY (round, market))",
    "plays (round INTEGER, player INTEGER, profit REAL, truthful_profit REAL, told TEXT,"
    " PRIMARY KEY (player, round))",
)
# Earlier releases neither write nor read this table, so the file's format number is unchanged.
_ACTIONS = "actions (key_hash TEXT PRIMARY KEY, answer TEXT)"
_JSON_COLUMNS = ("setup", "scenario", "rules", "offer", "offers", "posted", "told", "answer")
Row = dict[str, Any]


def new_token() -> tuple[str, str]:
    """A new token and its hash. The token is random enough to need no salt."""
    token = secrets.token_hex(20)
    return token, hashed(token)


def keyed_token(code: str, key: str) -> tuple[str, str]:
    """A token derived from the key, so it can be given again though only its hash is stored."""
    token = hashed(f"{code} {key}")[:40]
    return token, hashed(token)


def hashed(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._connection = sqlite3.connect(path.absolute(), isolation_level=None)
        except sqlite3.Error:
            raise InputError(
                f"{path}: cannot open it. Give a file's name, in a folder that you may write in."
            ) from None
        try:
            self.is_new = self._check()
            self._connection.execute("PRAGMA journal_mode = WAL")
            self._connection.execute("PRAGMA synchronous = FULL")
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error):
                raise InputError(
                    f"{path}: it cannot be used as a game ({error}), so it is left alone. "
                    "Choose another --db."
                ) from None
            raise

    def _check(self) -> bool:
        mark, version = (self.value(f"PRAGMA {key}") for key in ("application_id", "user_version"))
        if not (mark or version or self.value("SELECT count(*) FROM sqlite_master")):
            return True
        if mark != _APPLICATION:
            raise sqlite3.DatabaseError("it is another program's database")
        if version > FORMAT:
            raise InputError(
                f"{self.path}: format {version} is newer than this release, which reads format "
                f"{FORMAT}. Upgrade inertia-market."
            )
        if self.value("PRAGMA quick_check") != "ok":
            raise sqlite3.DatabaseError("it is damaged")
        return False

    def create_tables(self) -> None:
        for table in _TABLES:
            self.run(f"CREATE TABLE {table}")
        self.run(f"PRAGMA application_id = {_APPLICATION}")
        self.run(f"PRAGMA user_version = {FORMAT}")

    def add_later_tables(self) -> None:
        self.run(f"CREATE TABLE IF NOT EXISTS {_ACTIONS}")

    @contextmanager
    def change(self) -> Iterator[None]:
        """Make all of the changes or none."""
        try:
            with self._connection:
                self.run("BEGIN IMMEDIATE")
                yield
        except sqlite3.OperationalError as error:
            raise ClearingError(
                f"The game's file cannot be written ({error}); nothing was changed. Free some "
                "space, close other programs that use it, and try again."
            ) from None

    def run(self, statement: str, *values: object) -> sqlite3.Cursor:
        plain = [json.dumps(v, allow_nan=False) if isinstance(v, Mapping) else v for v in values]
        return self._connection.execute(statement, plain)

    def put(self, table: str, *values: object) -> None:
        self.run(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", *values)

    def rows(self, query: str, *values: object) -> list[Row]:
        cursor = self.run(query, *values)
        names = [column[0] for column in cursor.description]
        return [
            {
                name: json.loads(cell) if cell and name in _JSON_COLUMNS else cell
                for name, cell in zip(names, row, strict=True)
            }
            for row in cursor
        ]

    def value(self, query: str, *values: object) -> Any:
        """The value in the first row and column, or None if there is no row."""
        return next((cell for row in self.rows(query, *values) for cell in row.values()), None)

    def close(self) -> None:
        self._connection.close()
