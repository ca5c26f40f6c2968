"""What the market asks of any feeder, balanced or three-phase."""

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.phased.feeder import PhasedFeeder

AnyFeeder = Feeder | PhasedFeeder
