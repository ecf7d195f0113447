"""A Griffe extension that shows the comment after a field, which has its shape and unit, as its docstring."""

import griffe


class FieldComments(griffe.Extension):
    def on_attribute_instance(self, *, attr, agent, **_):
        comment = agent.code.splitlines()[attr.endlineno - 1].partition("  # ")[2]
        if comment and not attr.docstring and not comment.startswith(("noqa", "type:")):
            attr.docstring = griffe.Docstring(comment, parent=attr)
