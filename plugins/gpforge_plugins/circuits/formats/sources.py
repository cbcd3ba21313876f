"""A Verilog design's files, gathered so that tools can read them anywhere, and a run file can keep them."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from gpforge.plugin import InputError, Options, unknown
from gpforge_plugins.files.text import read_text

IDENTIFIER = r"[A-Za-z_][A-Za-z0-9_$]*"
_NAME = rf"\\\S+|{IDENTIFIER}"
_STRING = r'"(?:\\.|[^"\\\n])*"'
_COMMENT = r"//[^\n]*|/\*.*?\*/"
_FILE_NAME = re.compile(rf"\\\S+|{_COMMENT}|(`include\s*|\$readmem[bh]\s*\(\s*)?({_STRING})", re.DOTALL)
_DATA_ENDINGS = (".vh", ".svh", ".hex", ".mem", ".bin", ".dat", ".init")
"""A string that names such a file may reach `include or $readmemh through a macro or a parameter."""
_PROMISE = re.compile(
    rf"(\\\S+|{_STRING})|\b(?:unique0?|priority)(?=\s+(?:case[xz]?|if)\b)|\b(?:full|parallel)_case\b(?=.*\*\))"
    r"|\b(?:synopsys|synthesis)(?:\s+(?:full|parallel)_case)+"
)
_SAFE_FILE = re.compile(r"(\w[\w-]*/)*\w[\w.-]*", re.ASCII)
_LITERAL = re.compile(r"""-?\d[\d_]*(\.\d+)?|-?\d*'s?[bodh][\da-f_]+|"[\w./-]*\"""", re.IGNORECASE | re.ASCII)


@dataclass
class Sources:
    """The text of each file, under a name that is safe in a script, and how to elaborate them."""

    files: dict[str, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    """What the user calls each file."""
    units: list[str] = field(default_factory=list)
    """The files to compile, in order. The others are included, or hold memories' contents."""
    top: str = ""
    module: str = ""
    """The top's own name, if that is not safe in a script, so that the files now call it `top`."""
    overrides: dict[str, str] = field(default_factory=dict)
    black_boxes: list[str] = field(default_factory=list)
    trusts_promises: bool = False
    """Whether unique, priority, full_case and parallel_case were taken at their word."""

    def add_unit(self, text: str, name: str) -> str:
        """Add a file to compile, which the user calls `name`, and return our name for it."""
        unit = f"gpforge{len(self.files)}.v"
        self.files[unit], self.names[unit] = text, name
        self.units.append(unit)
        return unit

    def without_promises(self) -> "Sources":
        """The design as a simulator runs it: a case takes the first item that matches, or else does nothing."""

        def blank(found: re.Match[str]) -> str:
            return found[1] or re.sub(r"\b(unique0?|priority)\b|(?<=full)_|(?<=parallel)_", "", found[0])

        return replace(self, files={name: _PROMISE.sub(blank, text) for name, text in self.files.items()})

    def write(self, folder: Path) -> None:
        """Put every file in a folder."""
        for name, text in self.files.items():
            if not _SAFE_FILE.fullmatch(name):
                raise InputError(f"the run file is damaged (it names a source file {name!r:.60})")
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text + "\n", "utf-8")

    def with_users_names(self, message: str) -> str:
        """A tool's message, with the files called as the user calls them."""
        return re.sub(r"gpforge\d+\.\w+", lambda found: self.names.get(found[0], found[0]), message)


def gather(text: str, file: str, options: Options) -> Sources:
    """The design that `file` and the options make up."""
    sources = Sources(
        overrides=dict(map(_override, options.parameter or ())),
        black_boxes=[_identifier(name, "--black-box") for name in options.black_box or ()],
    )
    for folder in options.include or ():
        if not os.path.isdir(folder):
            raise InputError("--include takes a folder, and there is none", folder)
    if options.define:
        sources.add_unit("".join(map(_definition, options.define)), "--define")
    texts = {os.path.realpath(file): (file, text)}
    for other in options.source or ():
        texts.setdefault(os.path.realpath(other), (other, read_text(other, options.encoding)))
    follower = _Follower(sources, options)
    for name, content in sorted(texts.values(), key=lambda pair: not _is_header(pair[1])):
        unit = sources.add_unit("", name)
        sources.files[unit] = follower.follow(content, name)
    sources.top = choose_top(sources.files.values(), text, file, options.top)
    sources.black_boxes += [
        name
        for name, body in modules_in(sources.files.values()).items()
        if name != sources.top and re.fullmatch(IDENTIFIER, name) and _is_empty(body)
    ]
    if not re.fullmatch(IDENTIFIER, sources.top):
        sources.module, sources.top = sources.top, "gpforge_top"
        declared = re.compile(rf"\b(module\s+|endmodule\s*:\s*)\\{re.escape(sources.module)}(?!\S)")
        sources.files = {name: declared.sub(r"\1gpforge_top", text) for name, text in sources.files.items()}
    return sources


class _Follower:
    """Gathers the files that a source names. One whose name is unsafe or taken gets another."""

    def __init__(self, sources: Sources, options: Options) -> None:
        self.sources, self.options = sources, options
        self.known: dict[str, str] = {}

    def follow(self, text: str, file: str) -> str:
        def gathered(found: re.Match[str]) -> str:
            name = (found[2] or "")[1:-1]
            if found[1] or name.lower().endswith(_DATA_ENDINGS):
                for folder in (os.path.dirname(file), *(self.options.include or ()), ""):
                    if os.path.isfile(path := os.path.join(folder, name)):
                        return f'{found[1] or ""}"{self._add(path, name)}"'
            return found[0]

        return _FILE_NAME.sub(gathered, text)

    def _add(self, path: str, name: str) -> str:
        key, files = os.path.realpath(path), self.sources.files
        if key not in self.known:
            # Included files all go in one folder, where every tool looks; data keeps its place.
            is_data = name.lower().endswith(_DATA_ENDINGS[2:])
            keeps = is_data and _SAFE_FILE.fullmatch(name) and name not in files
            self.known[key] = name = name if keeps else f"gpforge{len(files)}.vh"
            files[name], self.sources.names[name] = "", path
            if Path(path).read_bytes().strip():
                files[name] = self.follow(read_text(path, self.options.encoding), path)
        return self.known[key]


def _identifier(name: str, flag: str) -> str:
    if not re.fullmatch(IDENTIFIER, name):
        raise InputError(f"{flag} needs a plain Verilog name, not {name!r}")
    return name


def _definition(given: str) -> str:
    name, equals, value = given.partition("=")
    return f"`define {_identifier(name, '--define')} {' '.join(value.splitlines()) if equals else 1}\n"


def _override(given: str) -> tuple[str, str]:
    name, _, value = given.partition("=")
    if not _LITERAL.fullmatch(value):
        raise InputError(
            f"""--parameter takes NAME=VALUE, with a value like 8, 4'b1010 or "fast"; not {given!r}"""
        )
    return _identifier(name, "--parameter"), value


def _code(text: str) -> str:
    """The text without comments and strings."""
    return re.sub(rf"(\\\S+)|{_STRING}|{_COMMENT}", lambda found: found[1] or " ", text, flags=re.DOTALL)


def _is_header(text: str) -> bool:
    """Whether a file must come before those that use it."""
    words = set(re.findall(r"\b(?:endpackage|endmodule)\b", _code(text)))
    return words != {"endmodule"}


def _is_empty(body: str) -> bool:
    """Whether a module declares an output, and has nothing but ports and parameters."""
    declaration = r"\s*((input|output|inout|wire|reg|logic)\b[^=`]*|(parameter|localparam)\b.*)?"
    header, *items = body.split(";")
    is_inert = not re.search(r"`|\boutput\b[^)]*=", header) and all(
        re.fullmatch(declaration, i, re.S) for i in items
    )
    return is_inert and "output" in body


def modules_in(texts: Iterable[str]) -> Mapping[str, str]:
    """The code of each module, by its name."""
    pattern = rf"\b(?:macro)?module\s+(?:automatic\s+)?({_NAME})(.*?)(?:\bendmodule\b|\Z)"
    found = (pair for text in texts for pair in re.findall(pattern, _code(text), re.DOTALL))
    return {name.removeprefix("\\"): body for name, body in found}


def choose_top(texts: Iterable[str], main: str, file: str, wanted: str | None) -> str:
    """The module named, or else the one that nothing instantiates. Test benches and stubs do not count."""
    modules = modules_in(texts)
    if not modules:
        raise InputError("there is no module in it", file)
    if wanted is not None and wanted not in modules:
        raise InputError(f"--top: {unknown('module', wanted, modules)}", file)
    tops = [wanted] if wanted else list(modules)
    if len(tops) > 1:
        designs = {name: body for name, body in modules.items() if not re.match(r"\s*(\(\s*\))?\s*;", body)}
        instance = rf"(?<![\w$.])({_NAME})\s*(?=#|\s(?:{_NAME})\s*[(\[])"
        used = {
            kind.removeprefix("\\")
            for name, body in designs.items()
            for kind in re.findall(instance, body)
            if kind != name
        }
        tops = [name for name in designs if name not in used] or tops
        tops = [name for name in tops if name in modules_in([main])] or tops
        tops = [
            name for name in tops if re.search(r"\b(assign|always\w*)\b|\)\s*;.*\(", modules[name], re.S)
        ] or tops
    if len(tops) > 1:
        raise InputError(f"it has several top modules ({', '.join(tops[:12])}); choose one with --top", file)
    return tops[0]
