// spectral, average and spectrum: the commands that work on a file from elsewhere.
#include <fmt/format.h>

#include <algorithm>

#include "host/cli/import_options.h"
#include "host/cli/output.h"
#include "host/formats/csv.h"
#include "host/import/emission_band.h"
#include "host/import/readings_table.h"
#include "host/import/units.h"
#include "host/methods/shared/scanning/spectral.h"
#include "host/numerics/photons.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

int spectral(const Arguments& arguments) {
  const std::vector<CalculatorReading> readings =
      readings_from_table(parse_number_table(read_text_file(arguments.text("FILE"))));
  const TableSpec table = {"", {"wavelength_nm", "sensitivity", "log_sensitivity", "density", "k"}};
  CsvFile out(stdout, "standard output", table);
  for (const auto& [wavelength_nm, density, k] : readings) {
    const double log_value = log_sensitivity(density, k);
    out.row(table, {wavelength_nm, std::pow(10.0, log_value), log_value, density, k});
  }
  out.flush();
  return kExitDone;
}

void print_channels(const Recording& recording) {
  for (const std::string& warning : recording.warnings) print_warning(warning);
  const TableSpec table = {"",
                           {"channel", "name", "unit", "sweeps", "samples", "rate_hz", "format"}};
  CsvFile out(stdout, "standard output", table);
  int number = 0;
  for (const RecordedChannel& channel : recording.channels) {
    const double interval_s = recording.interval_of(static_cast<std::size_t>(number));
    out.row(table, {number++, channel.name, channel.unit, std::ssize(channel.sweep_lengths),
                    static_cast<std::int64_t>(std::ranges::min(channel.sweep_lengths)),
                    interval_s > 0 ? 1 / interval_s : TableCell(), recording.format});
  }
  out.flush();
}

// In a form that the table reader takes the same unit from.
std::string sweep_header(std::size_t number, std::string unit) {
  std::erase_if(unit, [](char letter) { return letter == ',' || letter == '"'; });
  const std::string plain = fmt::format("sweep{}{}{}", number, unit.empty() ? "" : "_", unit);
  return unit_in_name(plain) == unit ? plain : fmt::format("sweep{} ({})", number, unit);
}

void print_sweeps(const ChosenSweeps& sweeps) {
  TableSpec table = {"", {"time_s"}};
  for (const Cut& cut : sweeps.cuts())
    table.columns.push_back(sweep_header(cut.number, sweeps.unit()));
  CsvFile out(stdout, "standard output", table);
  std::vector<TableCell> cells;
  sweeps.each_row([&](std::size_t sample, std::span<const double> values) {
    cells.assign(1, sweeps.time_s(sample));
    cells.insert(cells.end(), values.begin(), values.end());
    out.write(table, cells);
  });
  out.flush();
}

void print_average(const ChosenSweeps& sweeps) {
  const TableSpec table = {"", {"time_s", "mean", "sd", "sem", "n", "unit"}};
  CsvFile out(stdout, "standard output", table);
  std::size_t empty = 0;
  sweeps.average([&](std::size_t sample, const Moments& value) {
    if (!std::isfinite(value.mean)) ++empty;
    out.row(table,
            {sweeps.time_s(sample), value.mean, value.sd(), value.sem(), value.n, sweeps.unit()});
  });
  out.flush();
  if (empty > 0) {
    print_warning(
        fmt::format("{}: {} rows have no mean, since a sweep's sample there is not a number",
                    sweeps.name(), empty));
  }
}

int average(const Arguments& arguments) {
  ByteSource file(arguments.text("FILE"));
  if (arguments.has("--list")) {
    print_channels(*recording_from(std::move(file), arguments));
  } else if (arguments.has("--each-sweep")) {
    print_sweeps(sweeps_from(std::move(file), arguments));
  } else {
    print_average(sweeps_from(std::move(file), arguments));
  }
  return kExitDone;
}

void print_band(const EmissionBand& band) {
  for (const std::string& warning : band.warnings) print_warning(warning);
  const TableSpec table = {"", {"peak_nm", "from_nm", "to_nm", "mean_nm", "photons_per_joule"}};
  CsvFile out(stdout, "standard output", table);
  out.row(table,
          {band.peak_nm, band.from_nm, band.to_nm, band.mean_nm, photons_a_joule(band.mean_nm)});
  out.flush();
}

void print_spectrum(const Spectrum& spectrum) {
  const TableSpec table = {
      "",
      {"wavelength_nm", "value", "unit", "quantity", "relative_photons", "photons_per_cm2_s_nm"}};
  double most = 0;
  for (std::size_t i = 0; i < spectrum.values.size(); ++i) {
    most = std::max(most, spectrum.relative_photons(i).value_or(0));
  }
  CsvFile out(stdout, "standard output", table);
  for (std::size_t i = 0; i < spectrum.values.size(); ++i) {
    out.row(table, {spectrum.wavelengths_nm[i], spectrum.values[i], spectrum.unit.text,
                    quantity_name(spectrum.unit.quantity),
                    most > 0 ? *spectrum.relative_photons(i) / most : TableCell(),
                    spectrum.photons_per_cm2_s_nm(i)});
  }
  out.flush();
}

int spectrum(const Arguments& arguments) {
  const Spectrum read = spectrum_from(arguments, "FILE");
  if (arguments.has("--band")) {
    print_band(emission_band(read));
  } else {
    print_spectrum(read);
  }
  return kExitDone;
}

Command spectral_command() {
  return {"spectral",
          "Menzel's calculator: sensitivity from wedge density and filter factor",
          "Prints s = 1/(k x), with x = 10^-density, and its logarithm as CSV; not normalised.",
          {{"FILE", "A table with the columns wavelength_nm, density and k", Option::Kind::kValue,
            true}},
          spectral};
}

Command average_command() {
  Command command{
      "average",
      "Average the sweeps of a recording from another program, or of a table",
      "Prints time_s,mean,sd,sem,n,unit. Values keep the file's unit, sd divides by n-1, and no\n"
      "baseline is removed unless asked. A table has time and one column a sweep, or a column\n"
      "that numbers the sweeps, with units in the headers, as in time_ms and trial1_nV.",
      {{"FILE", "ABF, ATF, WinWCP, MAT, a table, or text from LabChart, Espion, Spike2 or HEKA",
        Option::Kind::kValue, true},
       {"--list", "Print the file's channels instead", Option::Kind::kFlag},
       {"--each-sweep", "Print the chosen sweeps instead, one a column", Option::Kind::kFlag}},
      average};
  command.options.insert(command.options.end(), sweep_options().begin(), sweep_options().end());
  return command;
}

Command spectrum_command() {
  return {
      "spectrum",
      "Read a spectrometer's export",
      "Prints wavelength_nm,value,unit,quantity,relative_photons,photons_per_cm2_s_nm. value is\n"
      "the file's processed or calibrated column. Photons are given where the file says whether\n"
      "it holds energy or quanta.",
      {{"FILE", "From Ocean Optics, Avantes, LI-COR or Thorlabs, or a plain table",
        Option::Kind::kValue, true},
       kSpectrumColumnOption,
       kSpectrumQuantityOption,
       {"--band", "Print the light's peak, mean wavelength and photons a joule instead",
        Option::Kind::kFlag}},
      spectrum};
}

}  // namespace

std::vector<Command> import_commands() {
  return {spectral_command(), average_command(), spectrum_command()};
}

}  // namespace photorig
