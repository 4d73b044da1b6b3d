"""A program written against a release still finds its names, parameters and flags."""

import ast
import importlib
import inspect
import pkgutil
import subprocess
import sys
import textwrap

import pytest
import typer

import aftlight
from app.cli.main import commands

POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def call_faults(name, function, positional, keywords=(), optional=None):
    """Why a call that the release accepted would now fail or mean something else."""
    now = inspect.signature(function).parameters
    known = {*positional, *keywords}
    yield from (f"{name} has lost the parameter {each}" for each in known - now.keys())
    if [each for each in now if now[each].kind in POSITIONAL][: len(positional)] != list(positional):
        yield f"{name} takes its arguments in another order"
    for each in now.values():
        required = each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        if required and (each.name not in known or each.name in (optional or ())):
            yield f"{name} now needs {each.name}"


def test_the_recorded_names_and_parameters(release):
    faults = []
    for name, parameters in release.read("library.json").items():
        found = pkgutil.resolve_name(name)
        if not inspect.isclass(found):
            faults += call_faults(name, found, [], parameters)
    assert faults == []


def function_faults(name, node, function):
    given = node.args
    positional = [each.arg for each in given.args]
    optional = positional[len(positional) - len(given.defaults) :]
    optional += [each.arg for each, value in zip(given.kwonlyargs, given.kw_defaults, strict=True) if value]
    positional = positional[inspect.ismethod(function) :]
    return call_faults(name, function, positional, [each.arg for each in given.kwonlyargs], optional)


def definition_faults(where, body, owner):
    fields = {*getattr(owner, "model_fields", ()), *getattr(owner, "__dataclass_fields__", ())}
    for node in body:
        targets = getattr(node, "targets", [getattr(node, "target", node)])
        names = [getattr(each, "name", getattr(each, "id", "_")) for each in targets]
        for name in (each for each in names if not each.startswith("_") or each == "__init__"):
            if name in fields:
                continue
            if not hasattr(owner, name):
                yield f"{where}.{name} is gone"
            elif isinstance(node, ast.ClassDef):
                yield from definition_faults(f"{where}.{name}", node.body, getattr(owner, name))
            elif isinstance(node, ast.FunctionDef) and callable(function := getattr(owner, name)):
                yield from function_faults(f"{where}.{name}", node, function)


def test_the_released_constants_fields_and_methods(release, tmp_path):
    """The record lists only functions and classes, so the rest comes from the released source."""
    paths, faults = sorted(release.check_out("aftlight", tmp_path).rglob("*.py")), []
    for path in paths:
        name = ".".join(path.relative_to(tmp_path).with_suffix("").parts).removesuffix(".__init__")
        faults += definition_faults(name, ast.parse(path.read_text()).body, importlib.import_module(name))
    assert paths and faults == []


def test_the_recorded_commands_and_flags(release):
    missing = []
    for name, flags in release.read("commands.json").items():
        command = typer.main.get_command(commands)
        for word in name.split():
            command = command.commands[word]
        offered = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        missing += [f"{name} {flag}" for flag in flags if flag not in {*offered, "--help"}]
    assert missing == []


def test_an_earlier_path_is_the_same_module_for_imports_and_pickles():
    program = """
        import pickle
        box = pickle.loads(b"caftlight.geo\\nBox\\n(I1\\nI2\\ntR.")
        from aftlight import windows
        from aftlight.formats.fit import forecast_moment
        from aftlight.live.records import Quake
        import aftlight.nestore.compare, aftlight.nestore.features
        import aftlight.basics.geo, aftlight.models.nestore.features, aftlight.models.sequences.records
        assert box == aftlight.basics.geo.Box(1, 2) and Quake is aftlight.models.sequences.records.Quake
        assert aftlight.nestore.features is aftlight.models.nestore.features
        assert windows.__spec__.name == "aftlight.regions.windows"
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(program)], check=True)
    with pytest.raises(ModuleNotFoundError, match=r"aftlight\.nestore\.nothing"):
        importlib.import_module("aftlight.nestore.nothing")


def test_every_listed_name_is_offered_and_so_is_each_functions_result():
    offered = {name: getattr(aftlight, name) for name in aftlight.__all__}
    results = {
        inspect.signature(each).return_annotation for each in offered.values() if inspect.isfunction(each)
    }
    assert {getattr(each, "__name__", each) for each in results} <= offered.keys() and len(results) == 7
