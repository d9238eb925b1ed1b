"""Where summaries and dead letters go: a topic, a file or a pipe.

Kafka's client is imported only once a topic is opened.
"""

from shortlist.connectors.sink.pipes import Pipes
from shortlist.connectors.sink.sink import Sink
from shortlist.connectors.sink.stores import Recovery
from shortlist.connectors.sink.targets import Targets

__all__ = ["Pipes", "Recovery", "Sink", "Targets"]
