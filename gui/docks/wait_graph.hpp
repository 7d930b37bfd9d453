#pragma once

#include "gui/model/run.hpp"
#include "replay/inspect/thread_states.hpp"

#include <QWidget>

namespace unravel::gui {

/// The threads that wait, on a ring, each with an arrow to the thread that it waits for.
class WaitGraph : public QWidget {
    Q_OBJECT

public:
    struct Node {
        QString name;
        QString wants;
        std::optional<std::size_t> awaited; ///< Another node.
        bool is_in_cycle = false;
    };

    WaitGraph();

    void show_waits(const trace::Trace& trace, const std::vector<replay::ThreadStatus>& statuses);
    const std::vector<Node>& nodes() const { return nodes_; }
    QSize minimumSizeHint() const override { return {170, 90}; }

protected:
    void paintEvent(QPaintEvent* event) override;

private:
    std::vector<Node> nodes_;
};

} // namespace unravel::gui
