"""What is known of one setting, and its spelling in each place that it can be given."""

from dataclasses import dataclass
from enum import Enum

from shortlist.core.errors import SettingsError
from shortlist.settings import values

VARIABLE_PREFIX = "SHORTLIST_"


class Group(Enum):
    """A heading of the help and of the reference."""

    ENDS = "Input and output"
    SELECTION = "What is chosen"
    RECORDS = "Reading records"
    EXPIRY = "Expiry"
    PUBLISHING = "When summaries are published"
    RUNNING = "Running and recovery"
    WATCHING = "Watching the job"


@dataclass(frozen=True)
class Flag:
    """Annotates a field of `Settings`."""

    group: Group
    metavar: str | None
    """Stands for the value in the help. None for a switch, and for a table only the file has."""
    read: values.Reader
    help: str
    secret: bool = False


@dataclass(frozen=True)
class Setting:
    key: str
    """Its name in `Settings` and in the TOML file."""
    flag: Flag
    default: object

    @property
    def option(self) -> str:
        return "-k" if self.key == "k" else "--" + self.key.replace("_", "-")

    @property
    def variable(self) -> str:
        return VARIABLE_PREFIX + self.key.upper()

    @property
    def is_switch(self) -> bool:
        return isinstance(self.default, bool)

    @property
    def is_table(self) -> bool:
        return isinstance(self.default, dict)

    @property
    def is_repeatable(self) -> bool:
        return isinstance(self.default, dict | tuple)

    @property
    def is_file_only(self) -> bool:
        return self.is_table and self.flag.metavar is None

    @property
    def shown_default(self) -> str:
        if self.default is None or self.is_switch or self.is_repeatable:
            return ""
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)

    def read(self, value: object, origin: str) -> object:
        """Check a value. `origin` says where it was given: a flag, a variable or a key."""
        try:
            return self.flag.read(value)
        except SettingsError as error:
            raise SettingsError(f"{origin}: {error}") from None
        except ValueError as error:
            shown = "" if self.flag.secret else f' "{value}"'
            raise SettingsError(f"{origin}{shown} does not fit. {error}") from None
