// The text exports of LabChart, Espion, HEKA and Spike2.
#include "tests/fuzz/recordings.h"
#include "tests/import/recording_writers.h"

namespace photorig::fuzz {
namespace {

Texts seeds() {
  Texts seeds = {"\"Time\"\t\"2 Flash\"\t\"1 ERG\"\n0.000\t0\t1.5\n0.001\t5\t\n0.002\t0\t-2\n",
                 "\"SUMMARY\"\n\"1\"\t\"Waveform\"\t\"ERG\"\t\" "
                 "volt\"\t1000\t1000.0\t1\t0\n\"2\"\t\"Evt+\"\t\"Flash\"\n"
                 "\"CHANNEL\"\t\"1\"\n\"Waveform\"\n\"ERG\"\n\" "
                 "volt\"\t1000\n\"START\"\t0.00000\t0.00100\n1\n2\n3\n4\n"
                 "\"CHANNEL\"\t\"2\"\n\"Evt+\"\n\"Flash\"\n0.00100\n",
                 "Interval=\t1 ms\nChannelTitle=\tA\tB\nRange=\t2 V\t2 V\nUnitName=\t*\tpA\n"
                 "12:00:00,000\t3/15/2023\t1\t7\n12:00:00,001\t3/15/2023\t2\t\n12:00:00,002\t3/15/"
                 "2023\t3\t8\n"};
  for (const auto rows :
       {&test::labchart_rows, &test::espion_rows, &test::heka_rows, &test::spike2_rows}) {
    for (std::size_t more = 0; more < 4; ++more)
      seeds.push_back(test::tab_separated(rows(test::kTwoByTwo)) + std::string(more, '\n'));
  }
  return seeds;
}

Texts words() {
  return {"Interval=\t",   "UnitName=\t",  "\t#* ",    "Data Table\t", "Time (ms)\t",
          "Result (nV)\t", "Trial (uV)\t", "Chan 2",   "Series_1_2",   "Trace_1_1_1_2",
          "Time[ms]",      "Marker",       "RealWave", "GAP",          "1e308",
          "1e-308",        "NaN"};
}

const bool kAdded =
    add_target({.name = "labtext", .run = average_in_several_ways, .seeds = seeds, .words = words});

}  // namespace
}  // namespace photorig::fuzz
