// What the daemon says: its answers and notifications. See docs/daemon.md for the meaning of each
// key, and field_writer.h for `fields`. Keys are only ever added.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "protocols/control/rig_messages.h"
#include "protocols/control/tables.h"
#include "protocols/control/words.h"

namespace photorig::message {

// Who recorded what.
struct About {
  MaybeText experimenter;
  MaybeText species;
  MaybeText preparation;
  MaybeText cell;
  MaybeText subject_id;
  MaybeText sex;
  MaybeText age;
  MaybeText genotype;

  void fields(auto& io) {
    io.if_any("experimenter", experimenter);
    io.if_any("species", species);
    io.if_any("preparation", preparation);
    io.if_any("cell", cell);
    io.if_any("subject_id", subject_id);
    io.if_any("sex", sex);
    io.if_any("age", age);
    io.if_any("genotype", genotype);
  }
  // For those that walk a session's own list of these keys.
  MaybeText& at(std::string_view key);
};

// What `photorig fit --json` gives. Its other keys depend on the fit, so it is written as `json`.
struct Fit {
  std::string kind;
  MaybeText error;
  std::vector<std::string> warnings;
  std::string json;

  void fields(auto& io) {
    io("kind", kind);
    io.if_any("error", error);
    io("warnings", warnings);
  }
};
inline void append_json(std::string& text, const Fit& fit) { text += fit.json; }

struct Experiment {
  int number = 0;
  std::string name;
  std::string protocol;
  RunState state = RunState::kQueued;
  double sample_rate_hz = 0;
  std::int64_t sweeps = 0;
  std::int64_t rejected_sweeps = 0;
  double remaining_s = 0;
  std::string cell;
  std::optional<std::vector<double>> criteria;
  std::shared_ptr<const Tables> tables;  // only where results are given
  std::vector<Fit> fits;                 // only in what `photorig run --json` prints

  void fields(auto& io) {
    io("experiment", number);
    io("name", name);
    io("protocol", protocol);
    io("state", state);
    io("sample_rate_hz", sample_rate_hz);
    io("sweeps", sweeps);
    io("rejected_sweeps", rejected_sweeps);
    io("remaining_s", remaining_s);
    io("cell", cell);
    io.if_any("criteria", criteria);
    io.if_any("tables", tables);
    if (io.when(!fits.empty())) io("fits", fits);
  }
};

// The answer to `results`.
struct Results {
  Experiment experiment;
  int run = 0;
  std::string settings;  // the experiment's file

  void fields(auto& io) {
    experiment.fields(io);
    io("run", run);
    io("settings", settings);
  }
};

struct Session {
  int run = 0;
  std::string path;
  RunState state = RunState::kRunning;
  bool complete = false;
  MaybeText failure;
  std::int64_t samples = 0;
  std::int64_t lost_samples = 0;
  std::vector<Experiment> experiments;
  bool stays_open = false;
  bool keeps_awake = false;
  About about;                          // with the present cell
  std::optional<int> first_experiment;  // of those that the request queued

  void fields(auto& io) {
    io("run", run);
    io("session", path);
    io("state", state);
    io("complete", complete);
    io("failure", failure);
    io("samples", samples);
    io("lost_samples", lost_samples);
    io("experiments", experiments);
    io("stays_open", stays_open);
    io("keeps_awake", keeps_awake);
    about.fields(io);
    io.if_any("first_experiment", first_experiment);
  }
};

struct Status {
  std::optional<Activity> state;  // none in a status that no daemon gave
  std::string software;
  int process = 0;
  std::string rig;
  std::string board;
  double sample_rate_hz = 0;
  MaybeText fault;
  MaybeText prompt;
  bool recording = false;
  std::optional<Session> session;
  std::optional<Experiment> experiment;
  std::vector<Experiment> queue;
  double elapsed_s = 0;
  double saved_s = 0;
  double remaining_s = 0;
  double progress = 0;
  std::int64_t damaged_frames = 0;
  DeviceStates devices;
  DeviceStates bench;
  Response response;
  std::optional<double> criterion;
  bool busy_by_hand = false;
  Abilities can;
  bool replay = false;
  bool cell_lost = false;
  Light light;
  std::vector<Input> inputs;  // in the order of the trace's channels
  std::vector<Led> leds;
  std::optional<Current> current;
  std::vector<Axis> axes;
  std::optional<Hunt> hunt;
  std::optional<double> cell_age_s;

  bool known() const { return state.has_value(); }
  bool under_way() const { return state == Activity::kRunning || state == Activity::kPaused; }
  // An open shutter is 1.
  std::optional<double> on_bench(const std::string& name) const;

  void fields(auto& io) {
    io("state", state);
    io("software", software);
    io("process", process);
    io("rig", rig);
    io("board", board);
    io("sample_rate_hz", sample_rate_hz);
    io("fault", fault);
    io("prompt", prompt);
    io("recording", recording);
    io("session", session);
    io("experiment", experiment);
    io("queue", queue);
    io("elapsed_s", elapsed_s);
    io("saved_s", saved_s);
    io("remaining_s", remaining_s);
    io("progress", progress);
    io("damaged_frames", damaged_frames);
    io("devices", devices);
    io("bench", bench);
    io("response", response);
    io("criterion", criterion);
    io("busy_by_hand", busy_by_hand);
    io("can", can);
    io("replay", replay);
    io("cell_lost", cell_lost);
    light.fields(io);
    io("inputs", inputs);
    io("leds", leds);
    io("current", current);
    io("axes", axes);
    io("hunt", hunt);
    io("cell_age_s", cell_age_s);
  }
};

struct Stimulus {
  std::vector<double> time_s;
  std::vector<double> level;
  std::vector<int> shutter_open;
  std::vector<double> current_na;
  std::int64_t conditions = 0;  // that it shows

  void fields(auto& io) {
    io("time_s", time_s);
    io("level", level);
    io("shutter_open", shutter_open);
    io("current_na", current_na);
    io("conditions", conditions);
  }
};

struct Preview {
  std::string protocol;
  double duration_s = 0;
  std::int64_t conditions = 0;
  Stimulus stimulus;

  void fields(auto& io) {
    io("protocol", protocol);
    io("duration_s", duration_s);
    io("conditions", conditions);
    io("stimulus", stimulus);
  }
};

// The answer to `check`.
struct Checked {
  std::vector<Preview> experiments;
  std::vector<std::string> left_out;  // of a recipe, each with the part that the rig lacks

  void fields(auto& io) {
    io("experiments", experiments);
    io("left_out", left_out);
  }
};

struct Subscribed {
  std::vector<Topic> topics;

  void fields(auto& io) { io("topics", topics); }
};

struct Event {
  static constexpr std::string_view kMethod = "event";

  std::string kind_word;  // a replay passes on whatever its session holds
  std::string text;
  std::optional<int> run;
  std::optional<int> experiment;
  std::int64_t sample = 0;
  std::string utc;
  std::optional<double> value;
  bool confirmed = false;
  int fits_to_come = 0;
  std::optional<Experiment> results;  // of kExperimentFinished
  Light light;
  std::optional<Session> session;  // of kSessionClosed, which also gives the light

  EventKind kind() const { return event_kind(kind_word); }

  void fields(auto& io) {
    io("kind", kind_word);
    io("text", text);
    io("run", run);
    io("experiment", experiment);
    io("sample", sample);
    io("utc", utc);
    io.if_any("value", value);
    if (io.when(value.has_value())) io("confirmed", confirmed);
    if (io.when(results.has_value())) io("fits_to_come", fits_to_come);
    io.if_any("results", results);
    if (io.when(session.has_value())) light.fields(io);
    io.if_any("session", session);
  }
};

// After each sweep.
struct SweepResult {
  static constexpr std::string_view kMethod = "result";

  Experiment experiment;
  int run = 0;
  std::int64_t sweep = 0;
  int condition = 0;
  std::string status;

  void fields(auto& io) {
    experiment.fields(io);
    io("run", run);
    io("sweep", sweep);
    io("condition", condition);
    io("status", status);
  }
};

struct FitResult {
  static constexpr std::string_view kMethod = "fit";

  int run = 0;
  int experiment = 0;
  Fit fit;

  void fields(auto& io) {
    io("run", run);
    io("experiment", experiment);
    io("fit", fit);
  }
};

struct TraceChannel {
  std::string name;
  std::string unit;
  std::vector<double> values;

  void fields(auto& io) {
    io("name", name);
    io("unit", unit);
    io("values", values);
  }
};

struct Trace {
  static constexpr std::string_view kMethod = "trace";

  std::int64_t first_sample = 0;
  double sample_rate_hz = 0;
  std::vector<TraceChannel> channels;

  void fields(auto& io) {
    io("first_sample", first_sample);
    io("sample_rate_hz", sample_rate_hz);
    io("channels", channels);
  }
};

// Empty for one that only a later release knows.
using Notification = std::variant<std::monostate, Event, SweepResult, FitResult, Trace>;

}  // namespace photorig::message
