// A session as a MAT file of version 5, which MATLAB, Octave and SciPy all read.
//
// A variable is written whole, so each average, block of sweeps and piece of the continuous
// recording is one of its own.
#include <matio.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <memory>
#include <utility>

#include "host/formats/binary/column_tables.h"
#include "host/formats/drafts.h"
#include "host/formats/export.h"
#include "host/formats/text.h"

namespace photorig {
namespace {

struct FreeValue {
  void operator()(matvar_t* value) const { Mat_VarFree(value); }
};
using Value = std::unique_ptr<matvar_t, FreeValue>;
using Members = std::vector<std::pair<std::string, Value>>;

Value owned(matvar_t* value) {
  if (value == nullptr) throw std::bad_alloc();
  return Value(value);
}

Value make(matio_classes kind, matio_types type, std::array<std::size_t, 2> shape,
           const void* data) {
  return owned(Mat_VarCreate(nullptr, kind, type, 2, shape.data(), const_cast<void*>(data), 0));
}

Value column_of(std::span<const double> numbers) {
  return make(MAT_C_DOUBLE, MAT_T_DOUBLE, {numbers.size(), 1}, numbers.data());
}

Value number_of(double number) { return column_of({&number, 1}); }

// Octave takes a text's length to count the units of its encoding, and SciPy to count characters.
// In UTF-16 these are the same, unless a character needs two units. Such a text is in UTF-8, and
// ends in as many NULs as make it so: Octave does not read them, and SciPy drops them.
Value text_of(std::string_view text) {
  const std::u32string points = code_points(text);
  const char32_t highest = points.empty() ? 0 : std::ranges::max(points);
  if (highest >= 0x80 && highest <= 0xFFFF) {
    const std::u16string units(points.begin(), points.end());
    return make(MAT_C_CHAR, MAT_T_UTF16, {1, units.size()}, units.data());
  }
  std::string bytes = valid_utf8(text);
  const std::size_t length = bytes.size();
  bytes.append(length - points.size(), '\0');
  return make(MAT_C_CHAR, MAT_T_UTF8, {length == 0 ? 0U : 1U, length}, bytes.c_str());
}

Value column_of(const std::vector<std::string>& texts) {
  Value cells = make(MAT_C_CELL, MAT_T_CELL, {texts.size(), 1}, nullptr);
  int index = 0;
  for (const std::string& text : texts)
    Mat_VarSetCell(cells.get(), index++, text_of(text).release());
  return cells;
}

void add_axes(Members& members, const Traces& traces) {
  members.emplace_back("sample_rate_hz", number_of(traces.rate_hz));
  const TraceSignal& response = traces.signals.front();
  members.emplace_back("unit", text_of(response.unit));
  std::vector<double> times_s(traces.samples);
  for (std::size_t i = 0; i < times_s.size(); ++i) times_s[i] = traces.time_s(response, i);
  members.emplace_back("time_s", column_of(times_s));
  for (const TraceSignal& signal : traces.signals) {
    const bool is_further = signal.role == TraceSignal::Role::kElectrode && !signal.is_response();
    if (signal.is_scatter || (!is_further && signal.role != TraceSignal::Role::kCurrent)) continue;
    members.emplace_back(signal.name + "_unit", text_of(signal.unit));
    if (signal.n > 0)
      members.emplace_back(signal.name + "_n", number_of(static_cast<double>(signal.n)));
  }
}

// What comes before the signals, alike for averages and sweeps.
Members heading_of(const Traces& traces) {
  Members members;
  members.emplace_back("experiment", number_of(traces.experiment));
  members.emplace_back("condition", number_of(traces.condition));
  members.emplace_back("stimulus", text_of(traces.stimulus));
  add_axes(members, traces);
  return members;
}

// Single precision has eight bits more than any converter here.
void add_samples(Members& members, const Traces& traces) {
  for (const TraceSignal& signal : traces.signals) {
    const std::vector<float> values(signal.values.begin(), signal.values.end());
    members.emplace_back(signal.name, make(MAT_C_SINGLE, MAT_T_SINGLE,
                                           {traces.samples, traces.count()}, values.data()));
  }
}

class MatWriter final : public ColumnTables {
 public:
  explicit MatWriter(const Draft& draft)
      : draft_(draft), file_(Mat_CreateVer(draft.path().c_str(), nullptr, MAT_FT_MAT5)) {
    if (file_ == nullptr) draft.fail(errno);
  }
  ~MatWriter() override {
    if (file_ != nullptr) Mat_Close(file_);
  }
  MatWriter(const MatWriter&) = delete;
  MatWriter& operator=(const MatWriter&) = delete;

  void write_average(const Traces& average) override {
    Members members = heading_of(average);
    members.emplace_back("n", number_of(static_cast<double>(average.n)));
    for (const TraceSignal& signal : average.signals)
      members.emplace_back(signal.name, column_of(signal.values));
    write_traces(average, std::move(members));
  }

  void write_sweeps(const Traces& sweeps) override {
    Members members = heading_of(sweeps);
    members.emplace_back("status", text_of(sweeps.status));
    members.emplace_back(
        "sweep", column_of(std::vector<double>(sweeps.sweeps.begin(), sweeps.sweeps.end())));
    members.emplace_back("start_s", column_of(sweeps.starts_s));
    add_samples(members, sweeps);
    write_traces(sweeps, std::move(members));
  }

  void write_continuous(const ContinuousPiece& piece) override {
    Members members;
    members.emplace_back("part", number_of(piece.part.number));
    add_axes(members, piece.traces);
    add_samples(members, piece.traces);
    write_traces(piece.traces, std::move(members));
  }

  void finish() {
    for (const auto& [name, table] : tables()) {
      Members members;
      for (const Column& column : table.columns) {
        members.emplace_back(plain_name(column.name), column.texts.empty()
                                                          ? column_of(column.numbers)
                                                          : column_of(column.texts));
      }
      write_struct(plain_name(name), std::move(members));
    }
    errno = 0;
    check(Mat_Close(std::exchange(file_, nullptr)));
  }

 private:
  void write_traces(const Traces& traces, Members members) {
    members.emplace_back("cell", text_of(traces.cell));
    write_struct(traces.name, std::move(members));
  }

  void write_struct(const std::string& name, Members members) {
    std::vector<const char*> fields;
    for (const auto& member : members) fields.push_back(member.first.c_str());
    std::array<std::size_t, 2> one = {1, 1};
    const Value whole = owned(Mat_VarCreateStruct(name.c_str(), 2, one.data(), fields.data(),
                                                  static_cast<unsigned>(fields.size())));
    for (std::size_t i = 0; i < members.size(); ++i)
      Mat_VarSetStructFieldByIndex(whole.get(), i, 0, members[i].second.release());
    errno = 0;
    check(Mat_VarWrite(file_, whole.get(), MAT_COMPRESSION_NONE));
  }

  // matio does not look at what fwrite returns, so errno is the only sign of a full disk.
  void check(int result) const {
    for (const int cause : {ENOSPC, EDQUOT, EFBIG, EIO, ESTALE, EROFS}) {
      if (errno == cause) draft_.fail(cause);
    }
    if (result != 0) draft_.fail(EIO);
  }

  const Draft& draft_;
  mat_t* file_;
};

}  // namespace

std::vector<std::string> export_mat(AnalysedSession& session, const ExportRequest& request) {
  Drafts drafts(request.overwrite);
  MatWriter writer(drafts.add(request.out));
  std::vector<std::string> warnings =
      write_contents(session, writer, {.continuous = request.continuous});
  writer.finish();
  drafts.publish();
  return warnings;
}

}  // namespace photorig
