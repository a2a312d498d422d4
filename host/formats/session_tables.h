// What a session says of itself: who and what, the rig's calibration and settings, and the events.
#pragma once

#include "host/methods/analysed_session.h"

namespace photorig {

extern const TableSpec kSessionTable;
extern const TableSpec kExperimentsTable;
extern const TableSpec kEventsTable;

void write_session_tables(AnalysedSession& session, TableWriter& writer);

}  // namespace photorig
