"""A flag for each rule, made from the fields of `StreetRules`."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Any

import typer

from ridehail_cli.flags import option, was_typed
from ridehail_env.plumbing.errors import one_of
from ridehail_env.rules import ZONE_RULE_NAMES, Function, Rule, StreetRules

OFF = "none"  # In a list, it stands for a rule that is off.


def with_rule_flags(*, defaults: bool = True, lists: bool = False) -> Callable[[Function], Function]:
    """Give a command the flags of all rules. It takes them as `**rule_flags`, and reads them with `rule_keywords_of`.

    Without `defaults`, the rules of both worlds have no default either, so a command can tell which were given.
    With `lists`, a flag takes several values, which the command reads with `rule_lists_of`.
    """

    def extended(command: Function) -> Function:
        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        for rule in StreetRules.catalogue():
            parameter = _parameter(rule, has_default=defaults and rule.name in ZONE_RULE_NAMES, lists=lists)
            parameters.append(parameter)
            command.__annotations__[rule.name] = parameter.annotation
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return extended


def rule_keywords_of(rule_flags: Mapping[str, Any], context: typer.Context | None = None) -> dict[str, Any]:
    """The rules that the flags name, as keywords. A switch that is off, and a flag that is absent, are left out.

    With the command's `context`, so is a flag that has its default only because it was not typed.
    """
    return {rule.name: _value(rule, given) for rule, given in _given(rule_flags, context)}


def rule_lists_of(rule_flags: Mapping[str, Any], context: typer.Context, both: Iterable[str] = ()) -> dict[str, Any]:
    """As `rule_keywords_of`, with a list for each rule that was given several values. In it, None is the default.

    The rules named in `both` are played as by default, and also as they were given. A switch need not be given.
    """
    lists: dict[str, list[Any]] = {}
    for rule, given in _given(rule_flags, context):
        texts = [True] if given is True else _items(rule, given)
        lists[rule.name] = [_listed_value(rule, text) for text in texts]

    by_flag = {rule.flag.removeprefix("--"): rule for rule in StreetRules.catalogue()}
    for name in both:
        rule = by_flag[one_of("rule", name.replace("_", "-"), by_flag)]
        if rule.metavar and rule.name not in lists:
            message = f"{name} needs a value to be played with. Add {rule.flag} {rule.metavar}."
            raise typer.BadParameter(message, param_hint="--with-and-without")
        lists[rule.name] = [None, *lists.get(rule.name, [True])]
    return {name: values if len(values) > 1 or values[0] is None else values[0] for name, values in lists.items()}


def _listed_value(rule: Rule, given: Any) -> Any:
    if given == OFF and not rule.default:
        return None
    value = _value(rule, given)
    # A list of models would be read as one value, so each is handed over as the tuple that it stands for.
    return rule.check(rule.name, value) if isinstance(rule.default, tuple) else value


def _given(rule_flags: Mapping[str, Any], context: typer.Context | None) -> Iterator[tuple[Rule, Any]]:
    for rule in StreetRules.catalogue():
        given = rule_flags.get(rule.name)
        if given is not None and given is not False and (context is None or was_typed(context, rule.name)):
            yield rule, given


def _items(rule: Rule, given: str | list[str]) -> list[str]:
    """The texts of a flag's values. Commas part them, except within one value or in the name of a file."""
    items = []
    for text in [given] if isinstance(given, str) else given:
        if _has_parts(rule) or (_takes_file(rule) and os.path.exists(text)):
            items.append(text)
            continue
        parts = [part.strip() for part in text.split(",")]
        if any(not part or (part.isdigit() and part != str(int(part))) for part in parts) and len(parts) > 1:
            raise _unreadable(rule, text)  # 1,000 would be read as 1 and 0.
        items += parts
    return items


def _has_parts(rule: Rule) -> bool:
    """Whether one value is itself a list, like the two limits of --give-up."""
    return "," in rule.metavar


def _takes_file(rule: Rule) -> bool:
    return "FILE" in rule.metavar


def _unreadable(rule: Rule, given: Any) -> typer.BadParameter:
    message = f"{given!r:.80} cannot be read. Write {rule.flag} {rule.metavar}. {rule.about}"
    return typer.BadParameter(message, param_hint=rule.flag)


def _value(rule: Rule, given: Any) -> Any:
    try:
        return rule.read(given) if isinstance(given, str) else given
    except ValueError:
        raise _unreadable(rule, given) from None


def _parameter(rule: Rule, *, has_default: bool, lists: bool) -> inspect.Parameter:
    about = rule.about if rule.name in ZONE_RULE_NAMES else f"On streets: {rule.about[0].lower()}{rule.about[1:]}"
    annotation: Any
    if not rule.metavar:
        annotation = Annotated[bool, typer.Option(rule.flag, help=about)]
        default: Any = False
    else:
        in_words = OFF if rule.default in (None, ()) else str(rule.default)
        shown = "" if has_default else in_words  # Typer shows a real default by itself.
        if lists and (_has_parts(rule) or _takes_file(rule) or isinstance(rule.default, tuple)):
            repeatable = option(rule.metavar, f"{about} Repeat the flag to sweep.", rule.flag, default=shown)
            annotation = Annotated[list[str] | None, repeatable]
        else:
            annotation = Annotated[str | None, option(rule.metavar, about, rule.flag, default=shown)]
        default = str(rule.default) if has_default else None
    return inspect.Parameter(rule.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
