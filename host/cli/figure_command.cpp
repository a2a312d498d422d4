#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <system_error>

#include "host/cli/figure_saving.h"
#include "host/cli/output.h"
#include "host/cli/report.h"
#include "host/client/packed_figure.h"
#include "host/engine/child_process.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"

namespace photorig {
namespace {

// Returns what the window's program has printed. Its warnings become this one's.
std::string draw(const Arguments& arguments) {
  constexpr std::string_view kLastLine = "drawn";
  std::vector<std::string> words;
  for (const auto& [name, values] : arguments.values) {
    for (const std::string& value : values)
      words.push_back(fmt::format("--figure={}={}", name, value));
  }
  ChildProcess window(drawing_program(), words);
  std::string text = window.await_ready(kLastLine);
  text.resize(text.size() - kLastLine.size() - 1);
  const std::string warnings = window.take_errors();
  for (std::string_view rest = warnings; !rest.empty();) print_warning(take_line(rest));
  return text;
}

int run(const Arguments& arguments) {
  if (arguments.has("FIGURE") != arguments.has("--out")) {
    throw InputError(arguments.has("FIGURE")
                         ? "name a file with --out, as in --out figure.svg"
                         : "name the figure to save. Without --out, they are listed");
  }
  fmt::print(arguments.has("--out") ? stderr : stdout, "{}", draw(arguments));
  return kExitDone;
}

}  // namespace

std::vector<Option> paper_options() {
  constexpr auto kFlag = Option::Kind::kFlag;
  constexpr auto kList = Option::Kind::kList;
  return {{"--width-mm", "Of the picture; 170 unless set"},
          {"--height-mm", "105 unless set"},
          {"--text-pt", "The size of all text; 8 unless set"},
          {"--dpi", "Of a PNG; 300 unless set"},
          {"--x-range", "FROM,TO, in the axis's unit"},
          {"--y-range", "FROM,TO or auto, for each panel from the top", kList},
          {"--x-label", "In place of the axis's own"},
          {"--y-label", "A label or auto, for each panel from the top", kList},
          {"--heading", "In the corner, in place of the cell's name"},
          {"--baseline", "Subtract each trace's baseline", kFlag},
          {"--baseline-range", "Subtract each trace's mean over FROM,TO"},
          {"--linear", "Show log units, or a logarithmic axis, linearly", kFlag},
          {"--grid", "Draw a grid", kFlag},
          {"--no-stimulus", "Leave out the stimulus under an average", kFlag},
          {"--no-legend", "Leave out the legend", kFlag},
          {"--no-csv", "Write no numbers beside the picture", kFlag}};
}

void save_figure(const display::Figure& figure, const std::string& out, bool overwrite,
                 const Arguments& arguments) {
  // In memory, so that nothing is left behind however this ends.
  const int descriptor = memfd_create("figure", MFD_CLOEXEC);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(fdopen(descriptor, "w"), std::fclose);
  const std::string bytes = packed(figure);
  if (!file || std::fwrite(bytes.data(), 1, bytes.size(), file.get()) != bytes.size() ||
      std::fflush(file.get()) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot hand the figure over");
  }
  Arguments order;
  for (const Option& option : paper_options()) {
    if (arguments.values.contains(option.name))
      order.values[option.name] = arguments.list(option.name);
  }
  order.values["PACKED"] = {fmt::format("/proc/{}/fd/{}", getpid(), descriptor)};
  order.values["--out"] = {out};
  if (overwrite) order.values["--force"] = {"true"};
  fmt::print(stderr, "{}", draw(order));
}

Command figure_command() {
  std::vector<Option> options = {
      kSessionOption,
      {"FIGURE", "Its name in the list"},
      {"--out", "A file that ends in .svg, .pdf, .png or .csv"},
      {"--experiment", "Its number, if several have that figure"},
      {"--input", "A further input, in place of the response"},
      {"--sweep", "The one to show, in place of the last"},
      {"--force", "Overwrite the files if they exist", Option::Kind::kFlag}};
  for (Option& option : paper_options()) options.push_back(std::move(option));
  return {
      "figure", "List a session's figures, or save one as SVG, PDF or PNG with its numbers",
      "It needs no display.\n\nExamples:\n  photorig figure cell1.prig\n"
      "  photorig figure cell1.prig spectrum --linear --width-mm 85 --height-mm 60 --out 1a.svg",
      std::move(options), run};
}

}  // namespace photorig
