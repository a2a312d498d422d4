// All that an export holds, whatever its format.
#pragma once

#include <string>
#include <vector>

#include "host/formats/continuous.h"
#include "host/formats/traces.h"
#include "host/methods/fit.h"

namespace photorig {

// A format's side of an export. The tables that describe the session come before any traces.
class ExportWriter : public TableWriter {
 public:
  // The table exists even if it gets no row.
  virtual void begin_table(const TableSpec& table) = 0;
  virtual void write_average(const Traces& average) = 0;
  // At most a thousand sweeps and 7999 traces and, unless it is a single sweep, a million samples
  // of each signal.
  virtual void write_sweeps(const Traces& sweeps) = 0;
  // The pieces come in order, after all else.
  virtual void write_continuous(const ContinuousPiece& piece) = 0;
};

struct Contents {
  bool single_sweeps = true;
  bool averages_as_rows = false;    // and as traces with only their stimulus
  bool sweeps_side_by_side = true;  // if not, they come one at a time, which takes less memory
  bool continuous = false;
  std::size_t piece_samples = 1'000'000;  // of the continuous recording
};

// Returns the warnings of the analyses and fits.
std::vector<std::string> write_contents(AnalysedSession& session, ExportWriter& writer,
                                        const Contents& contents = {});

// The estimates go in the table `fits`, and each of the fit's own tables in one named after both.
void write_fit(ExportWriter& writer, TableCell experiment, const std::string& kind,
               const FitResult& result, const std::string& prefix);

// A rig's axes add a column each.
extern const TableSpec kSweepsTable;

}  // namespace photorig
