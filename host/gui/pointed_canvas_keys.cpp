#include <QClipboard>
#include <QMenu>
#include <cmath>

#include "host/gui/figure_file.h"
#include "host/gui/paper_dialog.h"
#include "host/gui/pointed_canvas.h"
#include "host/gui/widgets.h"

namespace photorig::gui {
namespace {

constexpr int kPointsOfLongStep = 10;
constexpr double kShareOfLeap = 0.05;

// As it stands on the screen, but in the light theme.
const display::Paper kAsOnScreen = {.grid = true};

}  // namespace

std::vector<PointedCanvas::Offer> PointedCanvas::offers() {
  const auto flip = [this](bool display::FigureView::* member) {
    return [this, member] {
      display::FigureView view = view_;
      view.*member = !(view.*member);
      change_view(view);
    };
  };
  const bool has_cursor = cursors_[0] || cursors_[1];
  const auto flip_cursors = [this, has_cursor] {
    cursors_ = {};
    if (has_cursor) return;
    choose_cursor(0);
    choose_cursor(1);
  };
  const bool subtracted = view_.less_baseline && has_baseline(given_, view_.baseline);
  const bool has_own = has_baseline(given_);
  const auto flip_baseline = [this, subtracted, has_own] {
    if (!subtracted && !has_own) return subtract_between_cursors();
    change_view({!subtracted, std::nullopt, view_.linear, view_.stimulus});
  };
  const auto to_peak = [this] {
    choose_cursor(chosen_);
    if (auto& cursor = cursors_[chosen_]) cursor = at_peak(figure, *cursor, *plot_.shown_span());
  };
  const auto any_panel = [this](const auto& test) {
    return std::ranges::any_of(given_.panels, test);
  };
  const bool has_lines = any_panel([](const Panel& panel) {
    return !panel.y.log && std::ranges::any_of(panel.series, display::is_line);
  });
  const bool has_markers =
      plot_.on_marker && any_panel([](const Panel& panel) {
        return std::ranges::count(panel.guides, Guide::Kind::kMarker, &Guide::kind) > 0;
      });
  return {
      {"Cursors", Qt::Key_C, flip_cursors, true, has_cursor, "Cursors"},
      {"Move cursor 1 with the arrows", Qt::Key_1, [this] { choose_cursor(0); }},
      {"Move cursor 2 with the arrows", Qt::Key_2, [this] { choose_cursor(1); }},
      {"Cursor to the peak", Qt::Key_P, to_peak},
      {"Move a marker with the arrows", Qt::Key_M, [this] { choose_next_marker(); }, has_markers},
      {"Subtract the baseline", Qt::Key_B, flip_baseline, has_lines, subtracted,
       has_own || subtracted ? "Baseline" : ""},
      {"Subtract the mean between the cursors", Qt::SHIFT | Qt::Key_B,
       [this] { subtract_between_cursors(); }, has_lines},
      {"Linear scale", Qt::Key_L, flip(&display::FigureView::linear), has_logarithms(given_),
       view_.linear, "Linear"},
      {"Stimulus", Qt::Key_S, flip(&display::FigureView::stimulus), has_stimulus(given_),
       view_.stimulus, "Stimulus"},
      {"Zoom in", Qt::Key_Plus, [this] { zoom(0.5); }},
      {"Zoom out", Qt::Key_Minus, [this] { zoom(2); }},
      {"Show all", Qt::Key_0, [this] { show_all(); }},
      {"Copy the cursors' values", Qt::CTRL | Qt::Key_C,
       [this] { QGuiApplication::clipboard()->setText(qs(cursors_text(figure, cursors_))); },
       has_cursor},
      {"Save for a paper…", Qt::CTRL | Qt::Key_S, [this] { save_for_paper(); }, true, std::nullopt,
       "Save…"}};
}

// A range that was set by hand would no longer hold the values.
void PointedCanvas::change_view(const display::FigureView& view) {
  view_ = view;
  std::erase_if(moved_axes,
                [](const QCPAxis* axis) { return axis->orientation() == Qt::Vertical; });
  view_anew();
}

void PointedCanvas::subtract_between_cursors() {
  const auto first = cursors_[0] ? point_of(figure, *cursors_[0]) : std::nullopt;
  const auto second = cursors_[1] ? point_of(figure, *cursors_[1]) : std::nullopt;
  if (!first || !second) {
    hint_ = "First set both cursors, around the baseline";
    return;
  }
  const Span between{std::min(first->x(), second->x()),
                     std::nextafter(std::max(first->x(), second->x()), HUGE_VAL)};
  change_view({true, between, view_.linear, view_.stimulus});
}

// One that is not there yet begins on the other's series.
void PointedCanvas::choose_cursor(std::size_t which) {
  chosen_ = which;
  moving_.reset();
  if (cursors_[which] && point_of(figure, *cursors_[which])) return;
  const QRect area = panels[0]->rect();
  const double x = x_axis(0)->pixelToCoord(area.left() + area.width() * (which == 0 ? 0.03 : 0.5));
  const std::optional<display::Cursor>& other = cursors_[1 - which];
  cursors_[which] = other && point_of(figure, *other) ? other : first_cursor(figure, x);
  if (cursors_[which]) cursors_[which]->x = x;
}

// After the last, none: that is the way out, since Esc stops the rig.
void PointedCanvas::choose_next_marker() {
  const std::optional<MarkerMove> present = std::exchange(moving_, std::nullopt);
  bool passed = !present;
  for (std::size_t i = 0; i < figure.panels.size(); ++i) {
    for (const Guide& guide : figure.panels[i].guides) {
      if (guide.kind != Guide::Kind::kMarker) continue;
      if (passed) {
        moving_ = MarkerMove{i, guide};
        return bring_into_view(guide.at);
      }
      passed = i == present->panel && guide.id == present->marker.id;
    }
  }
}

// Of the marker that is chosen, or else of the cursor.
void PointedCanvas::step(int points, double share_of_view) {
  const auto leap = [&](double x) {
    const double pixels = share_of_view * panels[0]->width();
    return pixels == 0 ? x : x_axis(0)->pixelToCoord(x_axis(0)->coordToPixel(x) + pixels);
  };
  if (moving_) {
    std::optional<display::Cursor> on_data = first_cursor(figure, leap(moving_->marker.at));
    if (!on_data) return;
    move_marker(stepped(figure, *on_data, points).x);
    return bring_into_view(moving_->marker.at);
  }
  choose_cursor(chosen_);
  std::optional<display::Cursor>& cursor = cursors_[chosen_];
  if (!cursor) return;
  cursor->x = leap(cursor->x);
  cursor = stepped(figure, *cursor, points);
  bring_into_view(cursor->x);
}

void PointedCanvas::bring_into_view(double x) {
  const QCPRange shown = x_axis(0)->range();
  if (shown.contains(x) || (figure.x.log && x <= 0)) return;
  const std::vector<QCPAxis*> axes = axes_at({0, -1}, false);
  const QCPRange around = figure.x.log ? shown * (x / std::sqrt(shown.lower * shown.upper))
                                       : shown + (x - shown.center());
  for (QCPAxis* axis : axes) axis->setRange(around);
  moved(axes);
}

void PointedCanvas::zoom(double factor) {
  double about = x_axis(0)->pixelToCoord(panels[0]->rect().center().x());
  if (cursors_[chosen_]) about = cursors_[chosen_]->x;
  if (moving_) about = moving_->marker.at;
  const std::vector<QCPAxis*> axes = axes_at({0, -1}, false);
  for (QCPAxis* axis : axes) axis->scaleRange(factor, about);
  moved(axes);
}

Figure PointedCanvas::as_seen() const {
  Figure seen = figure;
  seen.x.span = plot_.shown_span();
  for (std::size_t i = 0; i < panels.size(); ++i) {
    seen.panels[i].y.span = {y_axis(i)->range().lower, y_axis(i)->range().upper};
  }
  return seen;
}

void PointedCanvas::save_for_paper() {
  const auto choice_of = [this](QCPAxis* axis) {
    display::AxisChoice choice;
    if (std::ranges::count(moved_axes, axis) > 0)
      choice.span = Span{axis->range().lower, axis->range().upper};
    return choice;
  };
  display::Paper paper{.x = choice_of(x_axis(0))};
  for (std::size_t i = 0; i < panels.size(); ++i) paper.y.push_back(choice_of(y_axis(i)));
  show_paper_dialog(&plot_, figure, paper);
}

void PointedCanvas::keyPressEvent(QKeyEvent* event) {
  if (!is_drawn()) return event->ignore();
  hint_.clear();
  update();
  const auto key = static_cast<Qt::Key>(event->key());
  Qt::KeyboardModifiers held = event->modifiers() & ~Qt::KeypadModifier;
  if (held.testFlag(Qt::AltModifier)) return event->ignore();
  if (key == Qt::Key_Left || key == Qt::Key_Right) {
    const int way = key == Qt::Key_Right ? 1 : -1;
    if (held.testFlag(Qt::ControlModifier)) return step(way, way * kShareOfLeap);
    return step(held.testFlag(Qt::ShiftModifier) ? way * kPointsOfLongStep : way, 0);
  }
  if (key == Qt::Key_Up || key == Qt::Key_Down) {
    choose_cursor(chosen_);
    if (auto& cursor = cursors_[chosen_])
      cursor = on_next_series(figure, *cursor, key == Qt::Key_Down ? 1 : -1);
    return;
  }
  if ((key == Qt::Key_Return || key == Qt::Key_Enter) && moving_) return drop_marker();
  // Which digits and signs need Shift depends on the keyboard.
  if (key < Qt::Key_A) held &= ~Qt::ShiftModifier;
  for (const Offer& offer : offers()) {
    if (offer.possible && offer.key == QKeyCombination(held, key)) return offer.act();
  }
  event->ignore();
}

void PointedCanvas::contextMenuEvent(QContextMenuEvent* event) {
  if (!is_drawn()) return;
  auto* menu = new QMenu(&plot_);
  menu->setAttribute(Qt::WA_DeleteOnClose);
  for (const Offer& offer : offers()) {
    if (!offer.possible) continue;
    if (offer.key.keyboardModifiers().testFlag(Qt::ControlModifier)) menu->addSeparator();
    // The figure may have gone, or become another, while the menu was open.
    const auto act = [this, text = offer.text] {
      for (const Offer& now : offers()) {
        if (now.text == text && now.possible && is_drawn()) now.act();
      }
      update();
    };
    QAction* action =
        menu->addAction(offer.text + "\t" + QKeySequence(offer.key).toString(), this, act);
    action->setCheckable(offer.on.has_value());
    action->setChecked(offer.on.value_or(false));
  }
  const Figure seen = as_seen();
  for (const QString ending : {"svg", "pdf", "png", "csv"}) {
    menu->addAction("Save as " + ending.toUpper() + "…", this, [this, seen, ending] {
      const QString name = name_of_figure(seen.title) + "." + ending;
      choose_new_file(&plot_, "Save the plot", name, [this, seen, ending](const QString& path) {
        save_file(&plot_, path, figure_file(seen, kAsOnScreen, ending));
      });
    });
  }
  menu->addSeparator();
  menu->addAction("Copy picture", this, [seen] {
    QGuiApplication::clipboard()->setImage(figure_image(seen, kAsOnScreen));
  });
  menu->addAction("Copy values", this,
                  [seen] { QGuiApplication::clipboard()->setText(qs(figure_csv(seen))); });
  menu->popup(event->globalPos());
}

}  // namespace photorig::gui
