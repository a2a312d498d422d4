#include "host/formats/session_tables.h"

#include <fmt/format.h>

#include "host/formats/session_times.h"
#include "host/formats/traces.h"
#include "protocols/version.h"

namespace photorig {

const TableSpec kSessionTable = {"session",
                                 {"created_utc",
                                  "state",
                                  "experimenter",
                                  "species",
                                  "preparation",
                                  "cell",
                                  "rig",
                                  "simulated",
                                  "board",
                                  "duration_s",
                                  "lost_samples",
                                  "response_unit",
                                  "response_gain",
                                  "photons_per_cm2_s",
                                  "calibration_date",
                                  "recorded_by",
                                  "exported_by",
                                  "subject_id",
                                  "sex",
                                  "age",
                                  "genotype",
                                  "warnings"}};
const TableSpec kExperimentsTable = {"experiments",
                                     {"experiment", "file", "protocol", "state", "sample_rate_hz",
                                      "sweeps", "rejected_sweeps", "settings", "cell"}};
const TableSpec kEventsTable = {"events",
                                {"time_s", "utc", "experiment", "kind", "text", "value", "state"}};

namespace {

const TableSpec kChannelsTable = {"channels",
                                  {"channel", "signal", "unit", "scale", "offset", "skew_s"}};
const TableSpec kOutputsTable = {
    "outputs",
    {"output", "name", "signal", "unit", "safe", "cap", "wavelength_nm", "photons_per_cm2_s"}};
const TableSpec kSpectraTable = {"led_spectra", {"led", "wavelength_nm", "share_per_nm"}};
const TableSpec kBreaksTable = {"breaks", {"start_s", "end_s", "duration_s"}};
const TableSpec kRigFilesTable = {"rig_files", {"role", "file", "text"}};
const TableSpec kCalibrationTable = {
    "calibration", {"quantity", "wavelength_nm", "wedge_steps", "drive", "value"}};

void write_wedge(const WedgeSpec& wedge, TableWriter& writer) {
  if (!wedge.device.present()) return;
  const auto write = [&](TableCell wavelength_nm, const std::vector<double>& positions,
                         const std::vector<double>& densities) {
    for (std::size_t i = 0; i < positions.size(); ++i)
      writer.row(kCalibrationTable,
                 {"wedge_density", wavelength_nm, positions[i], {}, densities.at(i)});
  };
  if (!wedge.measured) return write({}, wedge.positions, wedge.densities);
  for (std::size_t i = 0; i < wedge.measured->wavelengths_nm.size(); ++i) {
    write(wedge.measured->wavelengths_nm[i], wedge.measured->positions,
          wedge.measured->densities.at(i));
  }
}

// The figures that the results rest on, whether `calibrate` measured them or the rig file gave
// them.
void write_calibration(const Rig& rig, TableWriter& writer) {
  const auto figure = [&](const std::string& quantity, std::optional<double> value) {
    if (value) writer.row(kCalibrationTable, {quantity, {}, {}, {}, *value});
  };
  const auto spectrum = [&](const std::vector<double>& wavelengths_nm,
                            const std::vector<double>& k) {
    for (std::size_t i = 0; i < wavelengths_nm.size(); ++i)
      writer.row(kCalibrationTable, {"lamp_k", wavelengths_nm[i], {}, {}, k.at(i)});
  };
  figure("response_gain", rig.response.gain);
  figure("monitor_volts_per_level", rig.monitor.volts_per_level);
  if (rig.shutter.device.present()) figure("shutter_delay_s", rig.shutter.delay_s);
  if (rig.light.device.present()) {
    figure("light_wavelength_nm", rig.light.wavelength_nm);
    figure("light_photons_per_cm2_s", rig.light.photons_per_cm2_s);
    for (std::size_t i = 0; i < rig.light.drive.size(); ++i)
      writer.row(kCalibrationTable,
                 {"light_level", {}, {}, rig.light.drive[i], rig.light.output.at(i)});
  }
  for (const InputSpec& input : rig.inputs) figure(input.name + "_gain", input.gain);
  for (const LightSpec& led : rig.leds) {
    const std::string quantity = fmt::format("led_{}_level", led.name);
    for (std::size_t i = 0; i < led.drive.size(); ++i)
      writer.row(kCalibrationTable, {quantity, {}, {}, led.drive[i], led.output.at(i)});
  }
  if (rig.current) figure("current_na_per_v", rig.current->na_per_v);
  if (const std::optional<MeasuredLamp>& lamp = rig.selector.measured) {
    figure("lamp_photons_per_cm2_s", lamp->photons_per_cm2_s);
    spectrum(lamp->wavelengths_nm, lamp->k);
  } else {
    spectrum(rig.selector.k_wavelengths_nm, rig.selector.k);
  }
  write_wedge(rig.wedge, writer);
}

void write_outputs(const Apparatus& apparatus, TableWriter& writer) {
  for (const OutputScale& output : named_outputs(apparatus)) {
    writer.row(kOutputsTable,
               {output.output, output.name, signal_of(output).name, output.unit(), output.safe,
                output.cap, output.wavelength_nm, output.photons_per_cm2_s});
  }
  for (const LightSpec& led : apparatus.rig.leds) {
    const Emission& emission = led.emission;
    for (std::size_t i = 0; i < emission.wavelengths_nm.size(); ++i)
      writer.row(kSpectraTable, {led.name, emission.wavelengths_nm[i], emission.photons.at(i)});
  }
}

void write_rig(const RigSources& sources, const Apparatus& apparatus, TableWriter& writer) {
  for (std::size_t channel = 0; channel < apparatus.channels.size(); ++channel) {
    const ChannelScale& scale = apparatus.channel(channel);
    writer.row(kChannelsTable, {static_cast<int>(channel), scale.name, scale.unit, scale.scale,
                                scale.offset, scale.skew_s});
  }
  write_outputs(apparatus, writer);
  write_calibration(apparatus.rig, writer);
  writer.row(kRigFilesTable, {"rig", sources.rig.name, sources.rig.text});
  if (const std::optional<SourceText>& file = sources.calibration)
    writer.row(kRigFilesTable, {"calibration", file->name, file->text});
  for (const auto& [led, file] : sources.spectra)
    writer.row(kRigFilesTable, {"spectrum:" + led, file.name, file.text});
}

}  // namespace

void write_session_tables(AnalysedSession& session, TableWriter& writer) {
  const SessionSummary& summary = session.summary();
  const About& about = summary.about;
  const RigSources sources = session.rig_sources();
  const Apparatus apparatus = session.apparatus(session.stream_at(0).rate_hz);
  const Rig& rig = apparatus.rig;
  writer.row(kSessionTable, {summary.created_utc,
                             summary.state,
                             about.experimenter,
                             about.species,
                             about.preparation,
                             summary.cells.front(),
                             summary.rig,
                             summary.simulated ? 1 : 0,
                             summary.board.name,
                             summary.duration_s,
                             summary.lost_samples,
                             rig.response.unit,
                             rig.response.gain,
                             rig.light.photons_per_cm2_s,
                             rig.calibration_date,
                             summary.software,
                             kSoftwareVersion,
                             about.subject_id,
                             about.sex,
                             about.age,
                             about.genotype,
                             fmt::format("{}", fmt::join(summary.warnings, "\n"))});
  write_rig(sources, apparatus, writer);
  for (const ExperimentSummary& each : summary.experiments) {
    writer.row(kExperimentsTable, {each.number, each.name, each.protocol, each.state, each.rate_hz,
                                   each.sweeps, each.rejected_sweeps,
                                   session.setup(each.number).experiment.source.text, each.cell});
  }
  for (const auto& [event, time_s] : timed_events(session)) {
    const char* state = event.confirmed ? "confirmed" : "commanded";
    writer.row(kEventsTable,
               {time_s, event.utc, event.experiment > 0 ? TableCell(event.experiment) : TableCell(),
                event.kind, event.text, event.value, event.value ? state : ""});
  }
  for (const Break& each : session.timeline().breaks()) {
    const double resumed_s = session.time_s(each.sample);
    writer.row(kBreaksTable, {resumed_s - each.duration_s, resumed_s, each.duration_s});
  }
}

}  // namespace photorig
