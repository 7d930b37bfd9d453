#pragma once

#include "gui/model/workbench.hpp"

#include <QTextBrowser>

namespace unravel::gui {

/// The verdict, the steps that lead to it, and what went wrong with the last command. A step is a link to its event.
/// The text is inserted piece by piece and never parsed, so nothing from a trace can become markup.
class Banner : public QTextBrowser {
    Q_OBJECT

public:
    explicit Banner(Workbench& bench);

Q_SIGNALS:
    void locate_requested();

protected:
    void changeEvent(QEvent* event) override;
    void resizeEvent(QResizeEvent* event) override;

private:
    void rewrite();
    void fit_height();

    Session& session_;
    const Lab& lab_;
};

} // namespace unravel::gui
