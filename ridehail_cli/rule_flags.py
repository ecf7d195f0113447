"""A flag for each rule, made from the fields of `StreetRules`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from ridehail_cli.flags import option
from ridehail_env.rules import ZONE_RULE_NAMES, Function, Rule, StreetRules


def with_rule_flags(*, defaults: bool = True) -> Callable[[Function], Function]:
    """Give a command the flags of all rules. It takes them as `**rule_flags`, and reads them with `rule_keywords_of`.

    Without `defaults`, the rules of both worlds have no default either, so a command can tell which were given.
    """

    def extended(command: Function) -> Function:
        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        for rule in StreetRules.catalogue():
            parameter = _parameter(rule, has_default=defaults and rule.name in ZONE_RULE_NAMES)
            parameters.append(parameter)
            command.__annotations__[rule.name] = parameter.annotation
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return extended


def rule_keywords_of(rule_flags: Mapping[str, Any]) -> dict[str, Any]:
    """The rules that the flags name, as keywords. A switch that is off, and a flag that is absent, are left out."""
    keywords = {}
    for rule in StreetRules.catalogue():
        given = rule_flags.get(rule.name)
        if given is not None and given is not False:
            keywords[rule.name] = _value(rule, given)
    return keywords


def _value(rule: Rule, given: Any) -> Any:
    try:
        return rule.read(given) if isinstance(given, str) else given
    except ValueError:
        message = f"{given!r:.80} cannot be read. Write {rule.flag} {rule.metavar}. {rule.about}"
        raise typer.BadParameter(message, param_hint=rule.flag) from None


def _parameter(rule: Rule, *, has_default: bool) -> inspect.Parameter:
    about = rule.about if rule.name in ZONE_RULE_NAMES else f"On streets: {rule.about[0].lower()}{rule.about[1:]}"
    annotation: Any
    if not rule.metavar:
        annotation = Annotated[bool, typer.Option(rule.flag, help=about)]
        default: Any = False
    else:
        in_words = "none" if rule.default is None else str(rule.default)
        shown = "" if has_default else in_words  # Typer shows a real default by itself.
        annotation = Annotated[str | None, option(rule.metavar, about, rule.flag, default=shown)]
        default = str(rule.default) if has_default else None
    return inspect.Parameter(rule.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
