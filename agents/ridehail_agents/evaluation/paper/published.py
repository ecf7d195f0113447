"""What Xu et al. report for New York's yellow cabs of 22 to 28 February 2016."""

FLEETS = (5_000, 10_000, 15_000)
FIGURE_FLEET = 10_000
MNFBA_DAILY_RSR = (0.77, 0.82)  # the range that the text gives for Figure 8(a)

# Table III: for each of `FLEETS`, the service rate, the drivers' income in dollars a day, and seconds an epoch.
TABLE = {
    "mnfba": ((0.7514, 1_559_859, 9.19), (0.7980, 1_747_986, 9.27), (0.8262, 1_840_720, 9.20)),
    "olstm": ((0.6406, 1_279_854, 121.06), (0.7659, 1_608_508, 174.62), (0.8218, 1_773_391, 188.39)),
    "gd": ((0.3891, 889_397, 0.03), (0.5544, 1_271_133, 0.08), (0.6770, 1_539_482, 0.11)),
    "tsots": ((0.4035, 895_499, 2.54), (0.5755, 1_294_540, 2.97), (0.6891, 1_558_297, 3.02)),
    "tsonn": ((0.3389, 780_712, 0.39), (0.5029, 1_152_061, 0.54), (0.6101, 1_393_983, 0.49)),
}
MEASURES = ("rsr", "adi", "seconds_per_epoch")


def reported(agent: str, fleet: int) -> dict[str, float]:
    """The agent's cell of Table III, by measure. It is empty if the table has none."""
    if agent not in TABLE or fleet not in FLEETS:
        return {}
    return dict(zip(MEASURES, TABLE[agent][FLEETS.index(fleet)], strict=True))
