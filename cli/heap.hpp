#pragma once

namespace unravel::cli {

/// For a command that goes through blocks of events at full speed. Otherwise it spends a tenth of its time on page
/// faults, and more on a virtual machine. It only costs the memory that is touched.
void use_huge_pages_for_heap();

} // namespace unravel::cli
