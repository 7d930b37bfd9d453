// The app is a program of its own, so that the command line runs where Qt is not installed.
#include "recorder/compiler/command.hpp"
#include "running.hpp"

namespace unravel::cli {

Result<int> run_gui(const Words& words) {
    Words command{recorder::own_folder() / "unravel-gui"};
    if (std::error_code ignored; !std::filesystem::exists(command.front(), ignored))
        return fail("the desktop app is not installed; install the package unravel-gui, or build with Qt 6");
    command.insert(command.end(), words.begin(), words.end());
    return execute(command);
}

} // namespace unravel::cli
