#include "gui/model/navigator.hpp"

namespace unravel::gui {

Navigator::Navigator(Session& session, const Lens& lens) : session_(session), lens_(lens) {
    timer_.setInterval(std::chrono::milliseconds(250));
    connect(&timer_, &QTimer::timeout, this, &Navigator::tick);
    connect(&session, &Session::variant_changed, this, &Navigator::stop);
    connect(&session, &Session::started_over, this, &Navigator::clear_breakpoints);
}

EventIndex Navigator::end_in(Direction direction) const {
    return direction == Direction::Forwards ? session_.run()->trace.size() - 1 : 0;
}

template <class Test>
std::optional<EventIndex> Navigator::seek(Direction direction, EventIndex limit, Test test) const {
    for (EventIndex index = session_.cursor(); index != limit;)
        if (test(direction == Direction::Forwards ? ++index : --index))
            return index;
    return std::nullopt;
}

template <class Test>
void Navigator::go_to_shown(Direction direction, const QString& otherwise, Test test) {
    stop();
    if (const auto found = seek(direction, end_in(direction),
                                [&](EventIndex index) { return test(index) && lens_.selection().contains(index); }))
        session_.set_cursor(*found);
    else
        Q_EMIT notice(otherwise);
}

void Navigator::step(Direction direction) {
    stop();
    const replay::Selection& shown = lens_.selection();
    const std::size_t number = direction == Direction::Forwards ? shown.count_before(session_.cursor() + 1)
                                                                : shown.count_before(session_.cursor()) - 1;
    session_.set_cursor(number < shown.size() ? shown.event(number) : end_in(direction));
}

void Navigator::step_thread(Direction direction) {
    const trace::Trace& trace = session_.run()->trace;
    const ThreadId thread = trace.event(session_.cursor()).thread;
    go_to_shown(direction, tr("This thread has no more events that way."),
                [&](EventIndex index) { return trace.event(index).thread == thread; });
}

void Navigator::to_switch(Direction direction) {
    const trace::Trace& trace = session_.run()->trace;
    const ThreadId thread = trace.event(session_.cursor()).thread;
    go_to_shown(direction, tr("There is no more switch that way."),
                [&](EventIndex index) { return trace.event(index).thread != thread; });
}

void Navigator::to_access(Direction direction) {
    const trace::Trace& trace = session_.run()->trace;
    const auto variable = replay::variable_of(trace, session_.cursor());
    if (!variable)
        return Q_EMIT notice(tr("This event is about no variable."));
    const replay::Breakpoints only{.variables = {*variable}};
    go_to_shown(direction, tr("There is no more access to this variable that way."),
                replay::BreakpointTest(trace, only));
}

void Navigator::follow_link(Direction direction) {
    stop();
    const Run& run = *session_.run();
    if (!run.details)
        return Q_EMIT notice(tr("The trace is still being analysed."));
    const bool forwards = direction == Direction::Forwards;
    if (const auto found = forwards ? run.details->links.first_follower_of(run.trace, session_.cursor())
                                    : run.details->links.source_of(session_.cursor()))
        session_.set_cursor(*found);
    else if (forwards)
        Q_EMIT notice(tr("No event saw this one."));
    else
        Q_EMIT notice(run.trace.site(session_.cursor()).kind == trace::Kind::Read
                          ? tr("This read saw a value that no event wrote.")
                          : tr("This event saw no other."));
}

std::optional<EventIndex> Navigator::next_stop(Direction direction, EventIndex limit) const {
    const std::set<EventIndex>& marks = session_.variant()->marks;
    if (breakpoints_.empty() && marks.empty())
        return std::nullopt;
    const replay::BreakpointTest breaks(session_.run()->trace, breakpoints_);
    return seek(direction, limit, [&](EventIndex index) { return breaks(index) || marks.contains(index); });
}

void Navigator::run(Direction direction) {
    stop();
    session_.set_cursor(next_stop(direction, end_in(direction)).value_or(end_in(direction)));
}

void Navigator::to_end(Direction direction) {
    stop();
    session_.set_cursor(end_in(direction));
}

void Navigator::toggle_play(Direction direction) {
    if (direction == playing_)
        return stop();
    if (session_.cursor() == end_in(direction))
        session_.set_cursor(direction == Direction::Forwards ? 0 : SIZE_MAX);
    playing_ = direction;
    timer_.start();
    Q_EMIT changed();
}

void Navigator::stop() {
    timer_.stop();
    if (std::exchange(playing_, std::nullopt))
        Q_EMIT changed();
}

void Navigator::tick() {
    const Direction direction = playing_.value_or(Direction::Forwards);
    const replay::Selection& shown = lens_.selection();
    const std::size_t number = direction == Direction::Forwards
                                   ? shown.count_before(session_.cursor() + 1) + stride_ - 1
                                   : shown.count_before(session_.cursor()) - stride_;
    const EventIndex target = number < shown.size() ? shown.event(number) : end_in(direction);
    const auto breakpoint = next_stop(direction, target);
    session_.set_cursor(breakpoint.value_or(target));
    if (breakpoint || target == end_in(direction))
        stop();
}

void Navigator::toggle_line(const std::string& path, std::uint32_t line) {
    if (breakpoints_.lines.erase({path, line}) == 0)
        breakpoints_.lines.emplace(path, line);
    Q_EMIT changed();
}

void Navigator::toggle_variable(const replay::Breakpoints::Variable& variable) {
    if (breakpoints_.variables.erase(variable) == 0)
        breakpoints_.variables.insert(variable);
    Q_EMIT changed();
}

void Navigator::toggle_line_at_cursor() {
    const trace::Trace& trace = session_.run()->trace;
    if (const trace::Frame& frame = trace.user_frame(trace.site(session_.cursor()).frame); frame.line != 0)
        toggle_line(trace.strings[frame.file], frame.line);
    else
        Q_EMIT notice(tr("This event has no source line."));
}

void Navigator::toggle_variable_at_cursor() {
    if (const auto variable = replay::variable_of(session_.run()->trace, session_.cursor()))
        toggle_variable(*variable);
    else
        Q_EMIT notice(tr("This event is about no variable."));
}

void Navigator::clear_breakpoints() {
    breakpoints_ = {};
    Q_EMIT changed();
}

} // namespace unravel::gui
