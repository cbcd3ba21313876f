"""From the options that bound the error to a specification that holds them, and what those rule out."""

from dataclasses import replace

from gpforge.plugin import InputError, Options
from gpforge_plugins.circuits.approximation.bounds import MOST_COUNTED_INPUTS, Approximation, Bounds
from gpforge_plugins.circuits.approximation.wording import flag
from gpforge_plugins.circuits.problems.spec import CircuitSpec
from gpforge_plugins.files.text import listed, warn

_MOST_BITS, _MOST_GATES = 512, 20_000
"""The most inputs, and outputs; and the most gates of the exact circuit."""
_MOST_CELLS = 1 << 31
"""The most rows times outputs, where all rows are measured."""


def bounds_of(problem: str, options: Options) -> Bounds | None:
    """The user's bounds, if there are any, once they are known to go with the other options."""
    if "max_error" not in options:
        return None
    bounds, flags = (
        Bounds(*(options[name] for name in Bounds._fields)),
        "--max-error, --mean-error or --error-rate",
    )
    if not bounds.given:
        if options.distribution is not None:
            raise InputError(f"--distribution weights the errors of an approximate circuit; give {flags} too")
        if options.signed and problem == "circuit":
            raise InputError(f"--signed says how errors are measured on a file's ports; give {flags} too")
        return None
    clashes = {
        "--preset": options.preset,
        "--representation": options.representation,
        f"--algorithm {options.algorithm}": options.algorithm not in (None, "shrink"),
        "--start random": options.start == "random",
        "--windows": options.windows,
        "--no-anneal": not options.anneal,
        "--minimize depth (bound it with --max-depth or --max-delay)": options.minimize == "depth",
    }
    for clash in (text for text, is_given in clashes.items() if is_given):
        raise InputError(f"{flag(*next(iter(bounds.given.items())))} does not go with {clash}")
    return bounds


def approximated(spec: CircuitSpec, bounds: Bounds, options: Options) -> CircuitSpec:
    """The specification with bounds on its error, and with any distribution."""
    file = options.file if spec.family is None else None
    _check_limits(spec, file)
    asked = {"bounds": list(bounds), "signed": options.signed}
    spec = replace(spec, title=f"{spec.title}, approximated", data=spec.data | {"approximation": asked})
    assert spec.approximation is not None
    if file is not None:
        _warn_of_free_outputs(spec.approximation, file)
    if options.distribution is None:
        return spec
    from gpforge_plugins.circuits.approximation.distribution import read_distribution

    sample = read_distribution(options.distribution, spec.approximation.operands, options)
    if bounds.max_error is None and len(sample.weights) < 1 << len(sample.places):
        seen = f"it has {len(sample.weights):,} different rows"
        warn(
            options.distribution,
            f"{seen}, and on all others the error may be of any size; --max-error bounds it",
        )
    return replace(spec, data=spec.data | {"approximation": asked | {"distribution": sample.to_json()}})


def _check_limits(spec: CircuitSpec, file: str | None) -> None:
    inputs, outputs, state = len(spec.inputs), len(spec.outputs), (spec.unmapped or spec).state
    if state:
        cause = f"errors can be bounded only in a combinational circuit, and this one has {state}"
        raise InputError(f"{cause}; give its arithmetic as a module of its own, with --top", file)
    if all(port.is_output for port in spec.ports):
        raise InputError("a circuit with no inputs cannot be approximated", file)
    most = min(_MOST_CELLS >> inputs, _MOST_BITS) if inputs <= MOST_COUNTED_INPUTS else _MOST_BITS
    if inputs > _MOST_BITS or outputs > most:
        limit = f"an approximate one may have {_MOST_BITS} and {most}"
        raise InputError(f"the circuit has {inputs:,} inputs and {outputs:,} outputs, and {limit}", file)
    if (gates := len(spec.reference or ())) > _MOST_GATES:
        limit = f"one that is approximated may have {_MOST_GATES:,}"
        raise InputError(f"the exact circuit has {gates:,} gates, and {limit}", file)


def _warn_of_free_outputs(approximation: Approximation, file: str) -> None:
    """A flag beside a wide result, or a number that a file gives as separate wires, is easily lost."""
    worst, mean, rate = approximation.bounds
    free = [
        result.name
        for result in approximation.results
        if rate is None
        and (worst is None or worst >= result.span)
        and (mean is None or 2 * mean >= result.span)
    ]
    if free and len(approximation.results) > 1:
        advice = "each output is a number of its own, and bits make one if they are named like y[0] and y[1]"
        warn(file, f"these bounds let a constant stand for {listed(free)}; {advice}")
