#include "host/gui/experiment_form.h"

#include <QComboBox>
#include <QDir>
#include <QFileInfo>
#include <QGridLayout>
#include <QLineEdit>
#include <QScrollArea>
#include <algorithm>

#include "host/gui/choices.h"
#include "host/gui/plot.h"
#include "host/gui/wording.h"
#include "host/methods/named_files.h"
#include "host/methods/presentation.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

constexpr int kTypingPauseMs = 250;

QString memory_key(const Method& kind) { return "forms/" + qs(kind.protocol); }

Quantity field_quantity(const std::string& key) {
  return quantity_of(key.substr(0, key.find(".*")));
}

QString field_label(const Field& field, const Presentation& presentation,
                    const QString& response_unit) {
  Quantity quantity = field_quantity(field.key);
  if (quantity.name == "led") quantity.name = "LED";
  if (std::ranges::count(presentation.keys_in_response_unit, field.key) > 0) {
    quantity.unit = response_unit.toStdString();
  }
  return qs(quantity.label());
}

QString field_tip(const Field& field) {
  if (!table_of_names(field).empty()) return qs(field.help) + ". Write uv = 0.1, green = 0.02";
  const bool list = field.type == Field::Type::kNumbers;
  return qs(field.help) + (list ? ". Write a list as 1, 2, 5 or as 320 to 620 by 20" : "");
}

std::string stimulus_label(std::int64_t shown, std::int64_t conditions) {
  if (conditions == 1 || shown == 0) return "The first sweeps (s)";
  if (shown == conditions) return "A sweep of each condition (s)";
  return std::to_string(shown) + " of the " + std::to_string(conditions) + " conditions (s)";
}

}  // namespace

ExperimentForm::ExperimentForm(DaemonLink& link)
    : link_(link),
      kinds_(new Choices),
      summary_(paragraph({}, "small")),
      fields_(new QScrollArea),
      stimulus_(new Plot("stimulus")),
      verdict_(paragraph({})),
      run_(button(
          "Run", "run", [this] { submit(); }, "Put this experiment in the queue", "F5")),
      cancel_(button("Cancel", "cancel edit", [this] {
        replacing_ = 0;
        show_buttons();
      })) {
  kinds_->setObjectName("kind");
  for (const Method& kind : methods()) {
    kinds_->addItem(qs(presentation_of(kind).title), qs(kind.protocol));
  }
  kinds_->setCurrentIndex(std::max(kinds_->findData(remembered("kind")), 0));
  const auto choose = [this] {
    remember("kind", kinds_->currentData());
    choose_kind(methods().at(static_cast<std::size_t>(kinds_->currentIndex())));
  };
  connect(kinds_, &QComboBox::currentIndexChanged, this, choose);
  fields_->setWidgetResizable(true);
  fields_->setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  fields_->setMinimumSize(270, 60);
  stimulus_->setFixedHeight(140);
  verdict_->setObjectName("verdict");
  run_->setProperty("role", "primary");
  run_->setMinimumHeight(32);
  pause_.setSingleShot(true);
  connect(&pause_, &QTimer::timeout, this, [this] { check(); });
  const auto choose_file_to_load = [this] {
    choose_file(this, "Load an experiment", "Experiments (*.toml)",
                [this](const QString& path) { load(path); });
  };
  card({row({label("EXPERIMENT", "heading"),
             {},
             button("Load…", "load", choose_file_to_load),
             button("Save…", "save", [this] { save(); })}),
        kinds_,
        summary_,
        {fields_, 1},
        stimulus_,
        verdict_,
        row({{run_, 1}, cancel_})},
       this);
  choose();
}

void ExperimentForm::choose_kind(const Method& kind) {
  FormText form = starting_point(kind);
  if (drafts_.contains(&kind)) {
    form = drafts_.at(&kind);
  } else if (const QString last = remembered(memory_key(kind)); !last.isEmpty()) {
    try {
      form = from_toml({kind.protocol, last.toStdString()});
    } catch (const InputError& error) {
      qWarning("the remembered form is not used: %s", error.what());
    }
  }
  fill(form, form.kind->protocol);
}

QWidget* ExperimentForm::make_editor(const Field& field, const QString& text, Entry& entry) {
  const QString fallback = qs(typed_text(field.fallback));
  if (field.type == Field::Type::kFlag || !field.choices.empty()) {
    entry.choices = new Choices;
    if (fallback.isEmpty()) entry.choices->addItem({});
    for (const std::string& choice : field.choices) entry.choices->addItem(qs(choice));
    if (field.choices.empty()) entry.choices->addItems({"false", "true"});
    entry.choices->setCurrentText(text.isEmpty() ? fallback : text);
    connect(entry.choices, &QComboBox::currentIndexChanged, this, [this] { changed(); });
    return entry.choices;
  }
  entry.line = new QLineEdit(text);
  entry.line->setCursorPosition(0);
  entry.line->setPlaceholderText(fallback);
  connect(entry.line, &QLineEdit::textChanged, this, [this] { changed(); });
  return entry.line;
}

QWidget* ExperimentForm::make_unfolder(const std::vector<QWidget*>& folded) {
  for (QWidget* part : folded) part->hide();
  QPushButton* more = button("LEDs and axes…", "unfold", nullptr,
                             "For a rig with several LEDs, a polariser or a goniometer");
  connect(more, &QPushButton::clicked, this, [this, more, folded] {
    unfolded_ = true;
    more->hide();
    for (QWidget* part : folded) part->show();
  });
  return more;
}

void ExperimentForm::fill(const FormText& form, const std::string& name) {
  if (kind_ != nullptr) drafts_[kind_] = typed();
  kind_ = form.kind;
  name_ = name;
  const QSignalBlocker quiet(kinds_);
  kinds_->setCurrentIndex(kinds_->findData(qs(kind_->protocol)));
  summary_->setText(qs(kind_->summary));

  Fields fields = kind_->fields;
  std::erase_if(fields, [](const Field& field) { return field.key == "protocol"; });
  const FormText usual = starting_point(*kind_);
  std::ranges::stable_partition(fields, [&](const Field& field) {
    return field.is_required || usual.typed.contains(field.key);
  });
  // What a classic rig has no use for stays folded away until it is asked for, or has a value.
  const auto is_folded = [&](const Field& field) {
    const auto given = form.typed.find(field.key);
    return !unfolded_ && is_for_further_parts(field) && !field.is_required &&
           (given == form.typed.end() || given->second.empty());
  };
  std::vector<QWidget*> folded;
  const Presentation presentation = presentation_of(*kind_);
  entries_.clear();
  auto* grid = new QGridLayout;
  grid->setHorizontalSpacing(6);
  grid->setVerticalSpacing(3);
  grid->setColumnStretch(1, 1);
  int place = 0;
  for (const Field& field : fields) {
    Entry& entry = entries_[field.key];
    const auto given = form.typed.find(field.key);
    QWidget* editor = make_editor(field, given != form.typed.end() ? qs(given->second) : "", entry);
    editor->setObjectName(qs(field.key));
    QLabel* title = label(field_label(field, presentation, unit_));
    for (QWidget* part : {editor, static_cast<QWidget*>(title)}) {
      set_tip(part, field_tip(field));
      if (is_folded(field)) folded.push_back(part);
    }
    entry.error = paragraph({}, "error");
    entry.error->setObjectName(qs(field.key) + " error");
    grid->addWidget(title, place, 0);
    grid->addWidget(editor, place++, 1);
    grid->addWidget(entry.error, place++, 0, 1, 2);
  }
  if (!folded.empty()) grid->addWidget(make_unfolder(folded), place, 0, 1, 2);
  auto* sheet = new QWidget;
  sheet->setObjectName("scrolled");
  sheet->setLayout(column({grid, {}}));
  sheet->layout()->setContentsMargins(0, 0, 3, 0);
  fields_->setWidget(sheet);
  changed();
}

FormText ExperimentForm::typed() const {
  FormText form{kind_};
  for (const Field& field : kind_->fields) {
    const auto found = entries_.find(field.key);
    if (found == entries_.end()) continue;
    const Entry& entry = found->second;
    const std::string text =
        (entry.line != nullptr ? entry.line->text() : entry.choices->currentText()).toStdString();
    if (entry.line != nullptr || text != typed_text(field.fallback)) form.typed[field.key] = text;
  }
  return form;
}

// One that names a file is called by its whole path, from which the daemon finds that file.
call::ExperimentFile ExperimentForm::as_file(const std::string& toml) const {
  if (with_whole_path({name_, toml}).name == name_) return {name_, toml};
  return {QDir(folder_).absoluteFilePath(qs(name_)).toStdString(), toml};
}

void ExperimentForm::offer(const std::string& key, double value) {
  const auto found = entries_.find(key);
  if (found != entries_.end() && found->second.line != nullptr) {
    found->second.line->setText(qs(typed_text(value)));
  }
}

void ExperimentForm::changed() {
  show_errors(to_toml(typed()).errors);
  if (!faulty_) pause_.start(kTypingPauseMs);
}

// The key "" is for what belongs to no field.
void ExperimentForm::show_errors(const std::map<std::string, std::string>& errors) {
  faulty_ = !errors.empty();
  for (const auto& [key, entry] : entries_) {
    const bool wrong = errors.contains(key);
    entry.error->setText(wrong ? qs(errors.at(key)) : "");
    entry.error->setVisible(wrong);
    if (entry.line != nullptr) set_style(entry.line, "tone", wrong ? "danger" : "");
  }
  set_style(verdict_, "tone", faulty_ ? "danger" : "");
  if (faulty_) {
    const auto& [key, cause] = *errors.begin();
    verdict_->setText(key.empty() ? qs(cause)
                                  : "See the remark at " + qs(title_of(field_quantity(key).name)));
    stimulus_->set_message("No stimulus");
  } else {
    verdict_->setText("Checking…");
  }
  show_buttons();
}

void ExperimentForm::show_refusal(const QString& refusal, const std::string& toml) {
  auto [key, cause] =
      place_refusal(refusal.toStdString(), as_file(toml).name.value_or(name_), toml);
  key = form_key(*kind_, key);
  show_errors({{entries_.contains(key) ? key : "", cause}});
}

void ExperimentForm::check() {
  const FormToml toml = to_toml(typed());
  if (!toml.errors.empty() || !activity_) return;
  if (replay_) {
    verdict_->setText("A replay runs no experiments");
    return;
  }
  link_.ask(call::Check{{as_file(toml.text)}}, [this, toml](const DaemonLink::Reply& reply) {
    if (to_toml(typed()).text != toml.text) return;
    if (!reply.refusal.isEmpty()) return show_refusal(reply.refusal, toml.text);
    show_errors({});
    const auto checked = reply.answer.result<message::Checked>();
    if (!checked.experiments.empty()) show_stimulus(checked.experiments.front());
  });
}

void ExperimentForm::show_stimulus(const message::Preview& checked) {
  const std::int64_t conditions = checked.conditions;
  verdict_->setText(QString("Takes about %1, with %2 condition%3")
                        .arg(qs(clock_text(checked.duration_s)))
                        .arg(conditions)
                        .arg(conditions == 1 ? "" : "s"));
  const message::Stimulus& shown = checked.stimulus;
  const std::vector<double> shutter(shown.shutter_open.begin(), shown.shutter_open.end());
  Figure figure{"Stimulus", {stimulus_label(shown.conditions, conditions)}};
  for (auto [name, values] : {std::pair("Level", shown.level), std::pair("Shutter", shutter),
                              std::pair("nA", shown.current_na)}) {
    values.resize(shown.time_s.size());
    const bool used = std::ranges::any_of(values, [](double value) { return value != 0; });
    if (!used) continue;
    figure.panels.push_back({{name}, {{"", Series::Style::kTrace, 1, shown.time_s, values}}});
  }
  stimulus_->set_message("No light");
  stimulus_->set_figure(figure);
}

// A kind that the rig cannot run can still be chosen, to read why, or to save it for another rig.
void ExperimentForm::offer_kinds(const std::map<std::string, std::string>& lacks) {
  int first_possible = -1;
  for (int place = 0; const Method& kind : methods()) {
    const bool lacking = lacks.contains(kind.protocol);
    kinds_->setItemText(place,
                        qs(presentation_of(kind).title) + (lacking ? " (not on this rig)" : ""));
    kinds_->setItemData(place, lacking ? "It needs " + qs(lacks.at(kind.protocol)) : QString(),
                        Qt::ToolTipRole);
    if (!lacking && first_possible < 0) first_possible = place;
    ++place;
  }
  if (lacks.contains(kind_->protocol) && first_possible >= 0) {
    choose_kind(methods().at(static_cast<std::size_t>(first_possible)));
  }
}

void ExperimentForm::show_status(const message::Status& status) {
  const bool back = !activity_ && status.known();
  activity_ = status.state;
  replay_ = status.replay;
  const QString unit = status.known() ? qs(status.response.unit) : unit_;
  if (std::exchange(unit_, unit) != unit) fill(typed(), name_);
  if (status.known() && std::exchange(lacks_, status.can.lacks) != status.can.lacks)
    offer_kinds(lacks_);
  if (back) changed();
  const bool waits = std::ranges::count(status.queue, replacing_, &message::Experiment::number) > 0;
  if (replacing_ != 0 && !submitting_ && !waits) {
    link_.on_refusal(
        QString("experiment %1 is no longer waiting, and was not changed").arg(replacing_));
    replacing_ = 0;
  }
  show_buttons();
}

void ExperimentForm::show_buttons() {
  const bool under_way = activity_ == Activity::kRunning || activity_ == Activity::kPaused;
  const QString text = replacing_ != 0 ? QString("Replace experiment %1").arg(replacing_)
                       : under_way     ? "Add to the queue"
                                       : "Run";
  set_text(run_, text);
  run_->setEnabled(!faulty_ && !submitting_ && activity_ && !replay_);
  cancel_->setVisible(replacing_ != 0);
}

void ExperimentForm::edit_waiting(int experiment, const SourceText& settings) {
  try {
    fill(from_toml(settings), settings.name);
    replacing_ = experiment;
    show_buttons();
  } catch (const InputError& error) {
    tell(this, error.what());
  }
}

void ExperimentForm::submit() {
  const FormToml toml = to_toml(typed());
  if (!toml.errors.empty()) return;
  if (!link_.status().session) return on_no_session();
  remember(memory_key(*kind_), qs(toml.text));
  submitting_ = true;
  show_buttons();
  const auto then = [this](const DaemonLink::Reply& reply) {
    submitting_ = false;
    if (reply.refusal.isEmpty()) {
      if (std::exchange(replacing_, 0) == 0 && on_run) on_run();
    } else {
      link_.on_refusal(reply.refusal);
    }
    show_buttons();
  };
  if (replacing_ == 0) return link_.act(call::Queue{{as_file(toml.text)}}, then);
  link_.act(call::Replace{replacing_, as_file(toml.text), true}, then);
}

void ExperimentForm::load(const QString& path) {
  try {
    fill(from_toml(read_text_file(path.toStdString())), QFileInfo(path).fileName().toStdString());
    folder_ = QFileInfo(path).absolutePath();
  } catch (const InputError& error) {
    tell(this, error.what());
  }
}

void ExperimentForm::save() {
  const FormToml toml = to_toml(typed());
  if (!toml.errors.empty()) return tell(this, "Mend the marked fields first.");
  choose_new_file(this, "Save the experiment", qs(kind_->protocol) + ".toml",
                  [this, toml](const QString& path) {
                    save_file(this, path, QByteArray::fromStdString(toml.text));
                  });
}

}  // namespace photorig::gui
