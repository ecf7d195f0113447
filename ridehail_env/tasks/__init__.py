"""Named, versioned tasks: the same city, fleet, rules and days for everybody."""

from ridehail_env.tasks.catalogue import TASKS, task
from ridehail_env.tasks.definition import Task

__all__ = ["TASKS", "Task", "task"]
