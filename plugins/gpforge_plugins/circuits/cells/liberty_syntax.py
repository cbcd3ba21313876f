"""The syntax of a Liberty file: nested groups of attributes."""

import re
from dataclasses import dataclass, field

from gpforge.plugin import InputError

_GAP = r"(?:[\s\\]++|/\*.*?\*/|//[^\n]*+)*+"
_STATEMENT = re.compile(
    rf"""{_GAP}(?:;{_GAP})*+(?:
        (?P<name>[\w.\[\]]++){_GAP}(?:
            :{_GAP}(?P<value>"[^"]*+"|(?:[^;\n{{}}"/]|/(?![*/]))++)
          | \((?P<arguments>(?:[^"(){{}}]++|"[^"]*+")*+)\){_GAP}(?P<open>\{{)?
        )
      | (?P<close>\}}) | (?P<end>\Z) | (?P<stray>.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)


@dataclass(slots=True)
class Group:
    """`kind (names) { ... }`. Attributes hold their text, and `places` says where in the file each is."""

    kind: str
    names: list[str]
    place: int
    attributes: dict[str, str] = field(default_factory=dict)
    places: dict[str, int] = field(default_factory=dict)
    groups: list["Group"] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The first of its names."""
        return self.names[0] if self.names else ""

    def get(self, attribute: str, default: str = "") -> str:
        """An attribute's text, without its quotes."""
        return self.attributes.get(attribute, default).strip('" \t\n\\')

    def each(self, *kinds: str) -> list["Group"]:
        """The groups of those kinds that lie directly inside."""
        return [group for group in self.groups if group.kind in kinds]


def words(text: str) -> list[str]:
    """The items of a list, whatever its quotes, commas, comments and continued lines."""
    return re.findall(r'[^\s,"\\]+', _COMMENT.sub(" ", text) if "/*" in text else text)


def line_at(text: str, place: int) -> int:
    """The number of the line that holds a character."""
    return text.count("\n", 0, place) + 1


def parse(text: str, file: str) -> Group:
    """A group that holds the file's outermost groups."""
    stack = [Group("", [], 0)]
    for found in _STATEMENT.finditer(text):
        name, value, arguments, opens, closes, _, stray = found.groups()
        if opens:
            group = Group(name, words(arguments), found.start("name"))
            stack[-1].groups.append(group)
            stack.append(group)
        elif name:
            stack[-1].attributes[name] = value or arguments
            stack[-1].places[name] = found.start("name")
        elif closes and len(stack) > 1:
            stack.pop()
        elif closes or stray:
            place = found.end() - 1
            seen = text[place : place + 40].partition("\n")[0]
            expected = "'name : value;', 'name (values);' or 'name (values) {'"
            cause = f"this is not Liberty: expected {expected}, and found {seen!r}"
            raise InputError(cause, file, line_at(text, place))
    if len(stack) > 1:
        last = stack[-1]
        cause = f"the file ends before '{last.kind} ({last.name})' is closed; it may have been cut short"
        raise InputError(cause, file, line_at(text, last.place))
    return stack[0]
