"""The rules, from their dataclass, and the commands' flags, from the Typer app."""

import inspect
import re
from typing import Any

import typer
from markdown_tables import code, table

from ridehail_cli.main import app
from ridehail_env.rules import RULE_NAMES, ZONE_RULE_NAMES, Rule, StreetRules

DEFAULT_IN_HELP = re.compile(r"\s*\[default: (.*)\]$")
FLAG = re.compile(r"(?<![\w`-])--[a-z][\w-]*")


def rules_of_both_worlds() -> str:
    return _rules([rule for rule in StreetRules.catalogue() if rule.name in ZONE_RULE_NAMES])


def rules_of_streets() -> str:
    return _rules([rule for rule in StreetRules.catalogue() if rule.name not in ZONE_RULE_NAMES])


def commands() -> str:
    group: Any = typer.main.get_command(app)
    return "\n\n".join(_command(name, command) for name, command in group.commands.items())


def _rules(rules: list[Rule]) -> str:
    rows = []
    for rule in rules:
        is_off = rule.default is None or rule.default is False or rule.default == ()
        default = "Off" if is_off else code(rule.default)
        rows.append([code(rule.name), _usage(rule.flag, rule.metavar), default, _prose(rule.about)])
    return table(["Keyword", "Flag", "Default", "Meaning"], rows)


def _command(name: str, command: Any) -> str:
    shown = [each for each in command.params if not getattr(each, "hidden", False)]
    rules = [each for each in shown if each.name in RULE_NAMES]
    has_all_rules = len(rules) == len(RULE_NAMES)
    rows = [_flag(each) for each in shown if not (has_all_rules and each in rules)]
    parts = [f"## {name}", _prose(inspect.cleandoc(command.help)), table(["Flag", "Meaning", "Default"], rows)]
    if has_all_rules:
        parts.append("It also takes the flag of [every rule](rules.md).")
    return "\n\n".join(parts)


def _flag(parameter: Any) -> list[str]:
    about = parameter.help or ""
    default = ""
    if in_words := DEFAULT_IN_HELP.search(about):
        about = about[: in_words.start()]
        default = _prose(in_words[1])
    elif parameter.required:
        default = "Required"
    elif parameter.default is True:
        default = "On"
    elif parameter.default is not None and parameter.default is not False:
        default = code(parameter.default)

    if parameter.param_type_name == "argument":
        usage = code(parameter.metavar or parameter.name.upper())
    else:
        value = "" if parameter.is_flag else parameter.metavar or parameter.type.name.upper()
        usage = _usage("|".join([*parameter.opts, *parameter.secondary_opts]), value)
    return [usage, _prose(about), default]


def _usage(flag: str, value: str) -> str:
    return f"{code(flag)} {code(value)}" if value else code(flag)


def _prose(text: str) -> str:
    """Help text as Markdown: flags become code, and signs that Markdown would act on stay as they are."""
    plain = text.replace("*", r"\*").replace("<", "&lt;")
    return FLAG.sub(lambda flag: code(flag[0]), plain)


WRITERS = {"rules of both worlds": rules_of_both_worlds, "rules of streets": rules_of_streets, "commands": commands}
