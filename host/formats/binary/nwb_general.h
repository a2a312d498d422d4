// What an NWB file says of the session as a whole: when, who, which animal, and its breaks.
#pragma once

#include "host/formats/binary/hdf5_file.h"
#include "host/methods/analysed_session.h"

namespace photorig::nwb {

inline constexpr const char* kDevice = "/general/devices/rig";

void describe_session(AnalysedSession& session, const h5::Object& file);

}  // namespace photorig::nwb
