// What a session says of itself: who and what, the rig's calibration and settings, and the events.
#pragma once

#include "host/session/session_reader.h"

namespace photorig {

extern const TableSpec kSessionTable;
extern const TableSpec kExperimentsTable;
extern const TableSpec kEventsTable;

void write_session_tables(SessionReader& session, TableWriter& writer);

}  // namespace photorig
