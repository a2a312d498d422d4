// Tables in any encoding and dialect, as `average`, `spectral` and `spectrum` read them.
#include <algorithm>

#include "host/import/readings_table.h"
#include "host/import/spectrum.h"
#include "protocols/text/number_table.h"
#include "tests/fuzz/recordings.h"
#include "tests/support/lab.h"

namespace photorig::fuzz {
namespace {

void read_table(const std::string& bytes) {
  const NumberTable table = parse_number_table(decode_text("file", bytes));
  insist(!table.lines.empty(), "a table has a row");
  for (const NumberColumn& column : table.columns)
    insist(column.values.size() == table.lines.size(), "each column has each row");
  is_taken([&] { readings_from_table(table); });
}

void read_as_spectrum(const std::string& bytes) {
  const Spectrum spectrum = read_spectrum({"file", bytes});
  insist(spectrum.values.size() >= 2 && spectrum.values.size() == spectrum.wavelengths_nm.size(),
         "a spectrum has a value at each of two wavelengths or more");
  insist(std::ranges::is_sorted(spectrum.wavelengths_nm), "wavelengths never fall");
  spectrum.photons_per_cm2_s_nm(0);
}

bool run(std::string_view input) {
  const std::string bytes(input);
  const bool as_table = is_taken([&] { read_table(bytes); });
  if (as_table) {
    average_in_several_ways(bytes);
    is_taken([&] { average(open_recording({"file", bytes}), {}); });
    is_taken([&] {
      average(open_recording({"file", bytes}, {.time_column = "2", .chosen_columns = {"3-4"}}), {});
    });
  }
  return is_taken([&] { read_as_spectrum(bytes); }) || as_table;
}

Texts seeds() {
  using namespace std::string_literals;
  Texts seeds = {
      test::read_file(test::example("readings.csv")),
      "time_ms,trial1_nV,trial2_nV\n0,1,2\n0.1,3,NA\n0.2,5,\n",
      ",eye,sweep,t/ms,ERG_uV,mean\n0,L,1,0,5,1\n1,L,1,1,6,2\n2,R,1,0,7,3\n3,R,1,1,8,4\n",
      "# time_ms a b\n0  1  2\n1     3\nEnd\n",
      "nm,480,490,500\nlamp,1,25%,\n",
      "led,nm,log W/m2/nm\na,400,1\na,410,2\nb,400,3\nb,410,4\n",
      "# cell 3\r\nTime;\"a\";b\r\n(ms);(mV);(mV)\r\n0,0;1,5;0\r\n0,1;−2;5\r\n",
      "Wavelength (nm)   Irradiance (\xB5W/cm2/nm)\r400 1e-3\r410 +2\r420 1\r",
      "\xFF\xFE"
      "1\0\t\0"
      "2\0\n\0"
      "3\0\t\0"
      "4\0"s};
  for (const char* ending : {".csv", ".txt", ".OVIrrad"}) {
    Texts beginnings;
    add_beginnings(beginnings, reference_files_in("data", ending), 2500);
    // Not all of those are tables.
    std::ranges::copy_if(beginnings, std::back_inserter(seeds), run);
  }
  return seeds;
}

Texts words() {
  return {"time_s", "wavelength_nm", "density", "(mV)",     "[nm]",         "#N/A",
          "1e308",  "1e-320",        "\"",      "\xC2\xA0", "\xEF\xBB\xBF", "\xE2\x88\x92"};
}

const bool kAdded = add_target({.name = "tables", .run = run, .seeds = seeds, .words = words});

}  // namespace
}  // namespace photorig::fuzz
