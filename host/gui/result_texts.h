// The words that stand beside a figure.
#pragma once

#include <QPlainTextEdit>
#include <span>
#include <string>

namespace photorig::gui {

// A caption: as high as its text, up to a few lines.
class CaptionBox final : public QPlainTextEdit {
 public:
  explicit CaptionBox(const char* name);

  void show_text(const QString& text);

 protected:
  void resizeEvent(QResizeEvent* event) override;

 private:
  void fit();
};

// The column beside a figure, with the warnings at its top. They take the height that they need
// from what is below them, and then width from the figure, up to half of `whole`'s.
class SideColumn final : public QWidget {
 public:
  SideColumn(const char* name, QWidget* whole, QWidget* below);

  void show_warnings(std::span<const std::string> warnings);
  // For what is below, which gets no more than two fifths.
  void ask_for_width(int width);

 protected:
  bool eventFilter(QObject* watched, QEvent* event) override;

 private:
  void fit();

  QWidget* whole_;
  QWidget* below_;
  QPlainTextEdit* warnings_;
  int asked_width_ = 0;
};

}  // namespace photorig::gui
