#pragma once

#include "gui/model/preferences.hpp"
#include "gui/model/workbench.hpp"

#include <QComboBox>
#include <QLineEdit>
#include <QWidget>

namespace unravel::gui {

class LinkList;

/// Recent files, the samples, and a form to record a program. What goes wrong shows under the form.
class StartPage : public QWidget {
    Q_OBJECT

public:
    StartPage(Workbench& bench, const Preferences& preferences);

    /// Puts it into the form.
    void propose_program(const QString& path);

Q_SIGNALS:
    void open_requested(const QString& path);
    void browse_requested();

protected:
    void showEvent(QShowEvent* event) override;

private:
    QWidget* make_form();
    QWidget* make_recent_files();
    QWidget* make_samples();
    void run_form();

    Workbench& bench_;
    const Preferences& preferences_;
    LinkList* recent_ = nullptr;
    QLineEdit* program_ = new QLineEdit;
    QLineEdit* arguments_ = new QLineEdit;
    QComboBox* method_ = new QComboBox;
    QComboBox* model_ = new QComboBox;
};

} // namespace unravel::gui
