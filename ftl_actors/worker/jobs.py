"""What the worker does besides the core's own work."""

from ftl_actors.community.actors import run_community
from ftl_actors.community.projection import derive
from ftl_actors.flusher.writer import Projection
from ftl_actors.match.actors import run_matches
from ftl_actors.worker.worker import Duty

#: Actors that run for as long as this worker holds the lease.
DUTIES: tuple[Duty, ...] = (run_matches, run_community)
#: Rows derived from the journal, inside the transaction that commits it.
PROJECTIONS: tuple[Projection, ...] = (derive,)
