"""The second half of an iteration: filling the ruined routes with the riders taken out, and with unserved ones."""

from ridehail_agents.streets.hindsight.problem import Problem
from ridehail_agents.streets.hindsight.routes import cheapest_insertion, insert
from ridehail_agents.streets.hindsight.search.workspace import MOST_CANDIDATES, Routes, Workspace, retime_copy, uniform
from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.streets.state import NEVER, Table

NOISE = 2.0  # An insertion's cost is multiplied by a random factor from 1 to 1 + this.
BASE_SECONDS = 60  # are added to each cost, so that the noise also reorders insertions that add no driving
ANY = -1


@inner
def list_candidates(work: Workspace, centre: int, removed: int, iteration: int, nearby_requests: IntArray) -> int:
    """Add the unserved requests near the centre and near the stops taken out. Returns the number of candidates."""
    candidates = work.candidates
    listed_in = work.listed_in
    count = _list_once(candidates, removed, centre, listed_in, iteration)
    for turn in range(-1, 2 * removed):
        stop = 2 * centre if turn < 0 else 2 * candidates[turn // 2] + turn % 2
        if count + nearby_requests.shape[1] > MOST_CANDIDATES:
            break
        for request in nearby_requests[stop]:
            count = _list_once(candidates, count, request, listed_in, iteration)
    return count


@inner
def recreate(problem: Problem, work: Workspace, copies: int, candidates: int) -> float:
    """Insert candidates until none fits, each time the one that adds least driving for its reward. Returns the reward.

    An insertion seldom makes room for another, so a candidate that does not fit a copy is not tried there again.
    """
    insertions = work.insertions
    for copy in range(copies):
        for row in range(candidates):
            insertions[copy * candidates + row].request = work.candidates[row]
            insertions[copy * candidates + row].copy = copy
    count = _keep_feasible(problem, work.copies, insertions, copies * candidates, ANY, ANY)
    for row in range(count):
        insertions[row].bias = (1 + NOISE * uniform(work.random)) / problem.reward[insertions[row].request]

    reward = 0.0
    while count:
        best = insertions[_cheapest(insertions, count)]
        route = work.copies.stops[best.copy]
        size = insert(route, work.copies.size[best.copy], best.request, best.first, best.second, problem.stops)
        retime_copy(problem, work.copies, best.copy, size)
        reward += problem.reward[best.request]
        count = _keep_feasible(problem, work.copies, insertions, count, best.copy, best.request)
    return reward


@inner
def _list_once(candidates: IntArray, count: int, request: int, listed_in: IntArray, iteration: int) -> int:
    """Append a request unless it is listed or not to be had. It is written either way, which saves a branch."""
    candidates[count] = request
    is_new = listed_in[request] < iteration
    listed_in[request] = max(listed_in[request], iteration)
    return count + is_new  # type: ignore[no-any-return]


@inner
def _cheapest(insertions: Table, count: int) -> int:
    best = 0
    least = float(NEVER)
    for row in range(count):
        cost = (insertions[row].added + BASE_SECONDS) * insertions[row].bias
        if cost < least:
            best = row
            least = cost
    return best


@inner
def _keep_feasible(problem: Problem, copies: Routes, insertions: Table, count: int, changed: int, taken: int) -> int:
    """Redo the insertions into the copy that has `changed`, and drop those that fail or whose request is `taken`."""
    kept = 0
    for row in range(count):
        insertion = insertions[row]
        if insertion.request == taken:
            continue
        if changed < 0 or changed == insertion.copy:
            route = copies.stops[insertion.copy]
            size = copies.size[insertion.copy]
            added, first, second = cheapest_insertion(route, size, insertion.request, problem)
            if added == NEVER or size + 2 > len(route):
                continue
            insertion.added = added
            insertion.first = first
            insertion.second = second
        insertions[kept] = insertion
        kept += 1
    return kept
