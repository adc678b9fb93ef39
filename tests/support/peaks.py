"""Scripted sources, as the tracker takes them."""

from beamkernels.doa.found import LEVEL_DB, OWN_DB
from beamscope.doa.detection import Detection, table_of


def found(sources):
    table = table_of([Detection(source.vector, None, source.confidence) for source in sources])
    table[:, LEVEL_DB] = [source.level_db for source in sources]
    table[:, OWN_DB] = [source.own_level_db for source in sources]
    return table
