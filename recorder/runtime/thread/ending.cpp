#include "recorder/runtime/thread/ending.hpp"

#include "recorder/runtime/system/session.hpp"
#include "recorder/runtime/thread/debugger.hpp"
#include "recorder/runtime/thread/thread.hpp"

#include <cstdio>
#include <cstring>

namespace unravel::runtime {

void claim_ending(trace::Verdict verdict, int code, const char* assertion) {
    session.backend->before_ending(verdict);
    protocol::Ending& ending = session.channel->ending;
    if (ending.claimed.exchange(true))
        sleep_for_ever();
    ending.verdict = verdict;
    ending.code = code;
    std::strncpy(ending.assertion.data(), assertion, ending.assertion.size() - 1);
    ending.written = true;
}

void log_final_operation(Thread& thread) {
    log_operation(thread);
    thread.log.publish(true);
}

void end_process() {
    ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
    if (::ftrylockfile(stdout) == 0)
        ::fflush_unlocked(stdout);
    break_before_failure();
    exit_process(1);
}

void give_up(protocol::Limit limit) {
    claim_ending(trace::Verdict::Unfinished);
    session.channel->ending.limit = limit;
    end_process();
}

} // namespace unravel::runtime
