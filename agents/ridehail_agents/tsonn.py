"""TSONN: the two-stage program with a neural forecaster."""

from functools import partialmethod

from ridehail_agents.tsots import TSOTSAgent


class TSONNAgent(TSOTSAgent):
    """`TSOTSAgent`'s program with TGNet's forecasts. It needs the extra `rl`."""

    __init__ = partialmethod(TSOTSAgent.__init__, forecaster="tgnet")
