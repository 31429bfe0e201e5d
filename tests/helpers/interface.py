"""Lists everything that a user's program can depend on, one line each. Run this file to print the list."""

import dataclasses
import inspect
import typing

import pydantic
import typer

import repairplan
from repairplan.cli import app
from repairplan.models.schema.base import duration_twins
from repairplan.models.sections import SECTIONS, imported

RESULTS = {name: section.result for name, section in SECTIONS.items()} | {
    "derived_rates": "models.fleet.rates:DerivedRate",
    "simulation": "verify.result:Verification",
    "fit_lives": "models.fit.result:LifeFit",
    "fit_log": "models.fit.result:LogFit",
    "sweep": "whatif.grid_result:SweepResult",
    "sensitivity": "whatif.sensitivity_result:SensitivityResult",
    "evaluate_fund": "models.fund.evaluate:FundScore",
    "evaluate_departments": "models.departments.evaluate:WorkshopScore",
    "service.front": "models.service.policy:PolicyPoint",
}
RETURNED = (
    "optim.service.front:Front",
    "models.results.tables:Table",
    "models.errors:Fault",
    "models.results.records:Summary",
)


def arguments(name, function):
    yield f"name {name}"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {place}"
        yield f"argument {name} {parameter.name}{where}"


def members(name, kind):
    """Yield what our own code defines on a class."""
    yield f"name {name}"
    yield from (
        f"name {name}.{field.name}" for field in (dataclasses.is_dataclass(kind) and dataclasses.fields(kind)) or ()
    )
    for base in kind.__mro__:
        for member, value in dict(vars(base)).items() if base.__module__.startswith("repairplan") else ():
            value = getattr(value, "__func__", value)
            if member.startswith(("_", "model_")) and (member != "__init__" or dataclasses.is_dataclass(kind)):
                continue
            if inspect.isfunction(value):
                yield from arguments(f"{name}.{member}", value)
            elif isinstance(value, property):
                yield f"name {name}.{member}"


def keys(path, kind):
    if isinstance(kind, type) and issubclass(kind, pydantic.BaseModel):
        kind.model_rebuild()
        for name, field in kind.model_fields.items():
            yield f"{path}.{name}"
            yield from keys(f"{path}.{name}", field.annotation)
        yield from (f"{path}.{twin}" for twin in duration_twins(kind))
    for inner in typing.get_args(kind):
        yield from keys(path, inner)


def interface():
    lines = {*keys("input ", repairplan.Instance)}
    public = {name: getattr(repairplan, name) for name in repairplan.__all__}
    public |= {f"plot.{name}": getattr(repairplan.plot, name) for name in repairplan.plot.__all__}
    public |= {place.split(":")[1]: imported(place) for place in RETURNED}
    for name, value in public.items():
        lines.update((members if isinstance(value, type) else arguments)(name, value))
    for name, place in RESULTS.items():
        lines.update(keys(f"result {name}", imported(place)))
    for name, command in typer.main.get_command(app).commands.items():
        lines.update(f"command {name} {flag}" for option in command.params for flag in option.opts)
    return sorted(line.replace("input .", "input ") for line in lines)


if __name__ == "__main__":
    print(*interface(), sep="\n")  # noqa: T201
