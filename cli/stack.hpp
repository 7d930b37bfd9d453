#pragma once

#include <functional>

namespace unravel::cli {

/// Returns what `work` does. Under a small 'ulimit -s' it runs on a larger stack, as do the threads that it starts. The
/// limit itself stays, since it is meant for the user's program.
int with_room_on_stack(const std::function<int()>& work);

} // namespace unravel::cli
