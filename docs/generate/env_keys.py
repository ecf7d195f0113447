"""What each key of the envs means. A key that only some rules bring has a pair: those rules, and its meaning."""

Meanings = dict[str, str | tuple[str, str]]

TIME_KEYS: Meanings = {
    "epoch": "The number of this step, from 0 at the start of the played hours.",
    "weekday": "0 for Monday, up to 6 for Sunday.",
}
ZONE_OBSERVATION: Meanings = {
    **TIME_KEYS,
    "idle": "The vehicles that can serve now in each zone.",
    "arriving": "Row k has the vehicles that become idle in each zone in k + 1 epochs.",
    "count": "The number of open requests. They fill the first slots, oldest first.",
    "origin": "The zone of the pickup.",
    "destination": "The zone of the drop-off.",
    "duration": "The epochs that the trip takes.",
    "income": "The fare, less the fuel of the trip.",
    "waited": ("`patience`", "The epochs for which the request has been open."),
}
ZONE_ACTION: Meanings = {
    "serve": "A score from -1 to 1 for each request. A score of 0 or less declines.",
    "move": ("`reposition`", "The share of each zone's spare vehicles that drives to each of its neighbours."),
}
ZONE_INFO: Meanings = {
    "served": "The requests that were served in this step.",
    "offered": "The requests that were new in this step.",
    "income": "The fares of those served, less the fuel of their trips and of moves.",
    "moved": ("`reposition`", "The vehicles that were sent off."),
}

STREET_OBSERVATION: Meanings = {
    **TIME_KEYS,
    "now": "The time of this decision.",
    "count": "The number of open requests. They fill the first slots.",
    "pickup": "The place of the request's pickup.",
    "dropoff": "The place of its drop-off.",
    "origin": "The zone of its pickup.",
    "destination": "The zone of its drop-off.",
    "released": "The time for which it was requested. Its promises run from then.",
    "direct": "The seconds of the direct ride.",
    "pickup_by": "The latest time for its pickup.",
    "dropoff_by": "The latest time for its drop-off.",
    "waited": "The epochs for which it has been open.",
    "km": "The length of the direct ride.",
    "income": "The fare, less the fuel of the direct ride.",
    "place": "The next place at which the vehicle can turn.",
    "ready": "When it is there.",
    "load": "The seats that are taken.",
    "target": "The target to which it is moving, or -1.",
    "stops": "The number of stops in its plan. They fill the first columns of the keys below.",
    "stop_place": "The place of the stop.",
    "stop_time": "The time for which it is planned.",
    "stop_deadline": "Its latest time.",
    "stop_kind": "1 for a pickup, -1 for a drop-off, 2 for a place to wait at, and 3 for a charger.",
    "surge": ("`surge`", "The fare multipliers that the newest requests met."),
}
STREET_ACTION: Meanings = {
    "assign": "Pairs of a request's slot and a vehicle, padded with -1. They are applied in order, and a pair that "
    "would break a promise is refused. A shorter list is accepted too.",
    "move": ("`reposition`", "For each idle vehicle, the number of a target, or -1 to carry on."),
    "surge": ("`surge`", "A fare multiplier from 1 to 3 for the requests of the next epoch, by zone of pickup."),
    "charge": ("`chargers`", "A charger's number sends an idle vehicle there, -1 carries on, and -2 leaves a charger."),
    "routes": (
        "`reroute`",
        "Whole routes, with a row for each stop: vehicle, kind, request id, the three numbers of a place, and the "
        "earliest time. They are applied first, whole or not at all. `Dispatch.set_routes` builds them.",
    ),
}
STREET_INFO: Meanings = {
    "served": "The requests that were assigned in this step. Where riders may give up, those that were picked up.",
    "offered": "The requests that were new in this step.",
    "refused": "The pairs, and the sets of routes, that could not be carried out.",
    "income": "The fares of those served, less the fuel of their direct rides and of moves.",
    "moved": ("`reposition`", "The vehicles that were sent off."),
    "too_large": ("`parties`", "The parties that no vehicle can hold."),
    "priced_out": ("`surge`, or a model with `books`", "The riders who did not book."),
    "assigned": ("`give_up`, or a model with `wait_limit`", "The requests that were given a vehicle."),
    "gave_up": ("`give_up`, or a model with `wait_limit`", "The riders who left before their pickup."),
    "charging": ("`chargers`", "The vehicles that are at a charger, or bound for one."),
    "declined": ("a model with `accepts`", "The assignments that drivers turned down."),
    "reward": ("a model with `reward`", "The reward that the model gave."),
}

STREET_CITY_FEATURES: Meanings = {
    "clock_sin": "The sine of the time of day.",
    "clock_cos": "Its cosine.",
    "weekend": "1 on Saturday and Sunday.",
    "ending": "It rises from 0 to 1 over the last half hour.",
    "pressure": "The driving that recent requests need, against the size of the fleet.",
    "trend": "The requests of the last ten minutes or so, against those of the last half hour.",
    "lost": "The share of recent requests that were lost.",
    "idle": "The share of the vehicles that are idle.",
    "committed": "The driving that is already planned, against the size of the fleet.",
    "load": "The share of the seats that are taken.",
    "stops": "The planned stops, against the seats.",
}
STREET_REGION_FEATURES: Meanings = {
    "demand": "The region's recent requests, against those of the mean region.",
    "lost": "The share of them that were lost.",
    "supply": "The plans that end there, against those of the mean region.",
    "idle": "Its idle vehicles, against its requests of an epoch.",
}
STREET_TERMS: Meanings = {
    "price": "The cost of added driving. A mean ride of it costs 0.25 times 8 to the power of this number.",
    "demand": "The weight of the recent pickups near the plan's new end, less those near its old end.",
    "shortage": "The same for the ratio of those pickups to the plans that end there.",
    "wait": "The weight of the rider's wait.",
    "detour": "The weight of the rider's detour.",
    "length": "The weight of the length of the direct ride.",
    "late_end": "The weight of how late the plan would end.",
    "idle": "The weight of the vehicle being idle.",
}
