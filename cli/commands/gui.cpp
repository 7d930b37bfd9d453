// The app is a program of its own, so that the command line runs where Qt is not installed.
#include "recorder/compiler/command.hpp"
#include "running.hpp"

namespace unravel::cli {

Result<int> run_gui(const Words& words) {
    Words command{recorder::own_folder() / "unravel-gui"};
    if (std::error_code ignored; !std::filesystem::exists(command.front(), ignored))
        return fail("the desktop app was not built; install Qt 6 with './dev setup' and build again");
    command.insert(command.end(), words.begin(), words.end());
    return execute(command);
}

} // namespace unravel::cli
