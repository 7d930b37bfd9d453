// Two threads log through spdlog's queue, which is too short for them.
#include <algorithm>
#include <cassert>
#include <spdlog/async.h>
#include <spdlog/sinks/ostream_sink.h>
#include <sstream>
#include <thread>

int main() {
    std::ostringstream text;
    {
        const auto pool = std::make_shared<spdlog::details::thread_pool>(2, 1);
        const auto logger =
            std::make_shared<spdlog::async_logger>("log", std::make_shared<spdlog::sinks::ostream_sink_mt>(text), pool);
        const auto talk = [&] {
            for (int line = 0; line < 3; ++line)
                logger->info("line {}", line);
        };
        const std::jthread first(talk);
        const std::jthread second(talk);
    }
    const std::string lines = text.str();
    assert(std::count(lines.begin(), lines.end(), '\n') == 6);
}
