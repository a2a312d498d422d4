// What clients ask: the parameters of each request that has any. See docs/daemon.md.
#pragma once

#include <tuple>

#include "protocols/control/field_writer.h"
#include "protocols/control/messages.h"

namespace photorig {
namespace call {

using message::MaybeText;

inline constexpr std::int64_t kMostPoints = 20000;

struct ExperimentFile {
  MaybeText name;
  std::string text;

  void fields(auto& io) {
    io("text", text);
    io.if_any("name", name);
  }
};

template <Verb Its>
struct WithExperiments {
  static constexpr Verb kVerb = Its;
  std::vector<ExperimentFile> experiments;

  void fields(auto& io) { io("experiments", experiments); }
};
using Check = WithExperiments<Verb::kCheck>;
using Queue = WithExperiments<Verb::kQueue>;

struct Open {
  static constexpr Verb kVerb = Verb::kOpen;
  std::string session;
  message::About about;
  std::optional<bool> pause_on_lost_cell;

  void fields(auto& io) {
    io("session", session);
    about.fields(io);
    io.if_any("pause_on_lost_cell", pause_on_lost_cell);
  }
};

struct Run {
  static constexpr Verb kVerb = Verb::kRun;
  Queue queue;
  Open open;

  void fields(auto& io) {
    queue.fields(io);
    open.fields(io);
  }
};

struct Describe {
  static constexpr Verb kVerb = Verb::kDescribe;
  message::About about;
  MaybeText old_cell;  // the one that `cell` renames, if not simply the present one

  void fields(auto& io) {
    about.fields(io);
    io.if_any("old_cell", old_cell);
  }
};

struct NewCell {
  static constexpr Verb kVerb = Verb::kNewCell;
  MaybeText cell;
  std::optional<bool> end_experiment;
  std::optional<std::vector<ExperimentFile>> experiments;  // to run on it

  void fields(auto& io) {
    io.if_any("cell", cell);
    io.if_any("end_experiment", end_experiment);
    io.if_any("experiments", experiments);
  }
};

struct Note {
  static constexpr Verb kVerb = Verb::kNote;
  std::string text;

  void fields(auto& io) { io("text", text); }
};

template <Verb Its>
struct WithTopics {
  static constexpr Verb kVerb = Its;
  std::optional<std::vector<Topic>> topics;  // all, if none

  void fields(auto& io) { io.if_any("topics", topics); }
};
using Subscribe = WithTopics<Verb::kSubscribe>;
using Unsubscribe = WithTopics<Verb::kUnsubscribe>;

struct Reorder {
  static constexpr Verb kVerb = Verb::kReorder;
  std::vector<std::int64_t> experiments;

  void fields(auto& io) { io("experiments", experiments); }
};

struct Cancel {
  static constexpr Verb kVerb = Verb::kCancel;
  std::int64_t experiment = 0;

  void fields(auto& io) { io("experiment", experiment); }
};

struct Replace {
  static constexpr Verb kVerb = Verb::kReplace;
  std::int64_t experiment = 0;
  ExperimentFile file;
  std::optional<bool> keep_number;

  void fields(auto& io) {
    io("experiment", experiment);
    file.fields(io);
    io.if_any("keep_number", keep_number);
  }
};

struct Results {
  static constexpr Verb kVerb = Verb::kResults;
  std::optional<std::int64_t> experiment;
  std::optional<std::int64_t> max_points;

  void fields(auto& io) {
    io.if_any("experiment", experiment);
    io.if_any("max_points", max_points, kMostPoints);
  }
};

template <Verb Its>
struct WithSweeps {
  static constexpr Verb kVerb = Its;
  std::vector<std::int64_t> sweeps;

  void fields(auto& io) { io("sweeps", sweeps); }
};
using Reject = WithSweeps<Verb::kReject>;
using Restore = WithSweeps<Verb::kRestore>;

struct Light {
  static constexpr Verb kVerb = Verb::kLight;
  double level = 0;
  std::optional<double> flash_level;
  MaybeText led;

  void fields(auto& io) {
    io("level", level);
    io.if_any("flash_level", flash_level);
    io.if_any("led", led);
  }
};

struct Flash {
  static constexpr Verb kVerb = Verb::kFlash;
  std::optional<FlashSource> source;
  std::optional<double> level;
  double width_ms = 0;
  MaybeText led;

  void fields(auto& io) {
    io.if_any("source", source);
    io.if_any("level", level);
    io("width_ms", width_ms);
    io.if_any("led", led);
  }
};

struct Shutter {
  static constexpr Verb kVerb = Verb::kShutter;
  bool open = false;

  void fields(auto& io) { io("open", open); }
};

struct Wavelength {
  static constexpr Verb kVerb = Verb::kWavelength;
  double wavelength_nm = 0;

  void fields(auto& io) { io("wavelength_nm", wavelength_nm); }
};

struct Wedge {
  static constexpr Verb kVerb = Verb::kWedge;
  double density = 0;

  void fields(auto& io) { io("density", density); }
};

struct Current {
  static constexpr Verb kVerb = Verb::kCurrent;
  double current_na = 0;

  void fields(auto& io) { io("current_na", current_na); }
};

struct Axis {
  static constexpr Verb kVerb = Verb::kAxis;
  std::string axis;
  double degrees = 0;

  void fields(auto& io) {
    io("axis", axis);
    io("degrees", degrees);
  }
};

struct Criterion {
  static constexpr Verb kVerb = Verb::kCriterion;
  double value = 0;

  void fields(auto& io) { io("value", value); }
};

struct Hunt {
  static constexpr Verb kVerb = Verb::kHunt;
  std::optional<bool> on;
  std::optional<FlashSource> source;
  MaybeText led;
  std::optional<double> level;
  std::optional<double> width_ms;
  std::optional<double> current_na;
  std::optional<double> current_ms;
  std::optional<double> interval_s;

  void fields(auto& io) {
    io.if_any("on", on);
    io.if_any("source", source);
    io.if_any("led", led);
    io.if_any("level", level);
    io.if_any("width_ms", width_ms);
    io.if_any("current_na", current_na);
    io.if_any("current_ms", current_ms);
    io.if_any("interval_s", interval_s);
  }
};

struct KeepFit {
  static constexpr Verb kVerb = Verb::kKeepFit;
  std::int64_t experiment = 0;
  std::string kind;
  MaybeText input;
  std::optional<bool> keep;

  void fields(auto& io) {
    io("experiment", experiment);
    io("kind", kind);
    io.if_any("input", input);
    io.if_any("keep", keep);
  }
};

struct MoveMarker {
  static constexpr Verb kVerb = Verb::kMoveMarker;
  std::int64_t experiment = 0;
  std::int64_t condition = 0;
  std::string marker;
  MaybeText input;
  std::optional<double> time_ms;  // none puts it back

  void fields(auto& io) {
    io("experiment", experiment);
    io("condition", condition);
    io("marker", marker);
    io.if_any("input", input);
    io.if_any("time_ms", time_ms);
  }
};

// A verb that none of these has takes no parameters.
using All = std::tuple<Check, Queue, Open, Run, Describe, NewCell, Note, Subscribe, Unsubscribe,
                       Reorder, Cancel, Replace, Results, Reject, Restore, Light, Flash, Shutter,
                       Wavelength, Wedge, Current, Axis, Criterion, Hunt, KeepFit, MoveMarker>;

}  // namespace call

// A request, ready to be sent.
struct Call {
  Call(Verb its_verb) : verb(its_verb) {}
  template <class Params>
    requires requires { Params::kVerb; }
  Call(const Params& its_params) : verb(Params::kVerb), params(message::to_text(its_params)) {}

  // With its line break. Without an id it gets no answer.
  std::string line(std::optional<int> id) const;
  bool is_answered_with_status() const;

  Verb verb;
  std::string params = "{}";
};

}  // namespace photorig
