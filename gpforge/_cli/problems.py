"""A group with one subcommand for each installed problem, as `evolve` and `experiment` are."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from gpforge._basics.common_options import PLACEMENT, SEARCH
from gpforge._basics.errors import unknown
from gpforge._cli.flags import PluginCommand, given_values, parameters, shared_parameters
from gpforge._plugins.records import Problem
from gpforge._plugins.registry import registry


class ProblemGroup(click.Group):
    """Calls `action(problem, options)`; the problem is None if the user named none."""

    def __init__(
        self, name: str, action: Callable[[str | None, dict[str, Any]], int], own: Sequence[click.Parameter]
    ) -> None:
        super().__init__(
            name, help=action.__doc__, subcommand_metavar="[PROBLEM] [OPTIONS]", options_metavar=""
        )
        self.action, self.own = action, own

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(registry().records["problem"])

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        problem = registry().records["problem"].get(name)
        return None if problem is None else self._command(problem)

    def _general(self, skip: Sequence[str] = ()) -> list[click.Parameter]:
        params = [*parameters((*SEARCH, *PLACEMENT), "Search"), *self.own]
        for kind in ("representation", "algorithm"):
            taken = [*skip, *(str(param.name) for param in params)]
            params += shared_parameters(registry().options(kind), f"Options of {kind}s", taken)
        return params

    def _command(self, problem: Problem) -> click.Command:
        def invoke(**values: Any) -> int:
            named = not click.get_current_context().meta.get("gpforge.unnamed")
            return self.action(problem.name if named else None, given_values(values))

        params = parameters(problem.options, "Problem") + self._general([o.name for o in problem.options])
        return PluginCommand(problem.name, callback=invoke, params=params, help=problem.help)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Let the problem come after flags, from --config, or not at all."""
        problems = registry().records["problem"]
        if ctx.resilient_parsing or (args and args[0] in (*problems, *ctx.help_option_names)):
            return super().parse_args(ctx, args)
        if args and not args[0].startswith("-"):
            ctx.fail(unknown("problem", args[0], problems))
        valued = {name for p in self._general() if not getattr(p, "is_flag", False) for name in p.opts}
        for at, word in enumerate(args):
            if word in problems and args[at - 1] not in valued:
                return super().parse_args(ctx, [word, *args[:at], *args[at + 1 :]])
        ctx.meta["gpforge.unnamed"] = True
        return super().parse_args(ctx, [_configured(args), *args])

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Problems (each has its own --help)"):
            problems = registry().records["problem"].values()
            formatter.write_dl([(problem.name, problem.help.split("\n")[0]) for problem in problems])
        PluginCommand(self.name, params=self._general()).format_options(ctx, formatter)


def _configured(args: Sequence[str]) -> str:
    """The problem that --config names, or else the default one."""
    words = [part for word in args for part in (word.split("=", 1) if word.startswith("--") else [word])]
    if "--config" not in words[:-1]:
        return registry().default("problem")
    from gpforge._engine.config import read_config

    return read_config(words[words.index("--config") + 1], None, {})[0]
