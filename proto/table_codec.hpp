// Everything of a trace but its events, to protobuf messages and back.
#pragma once

#include "proto/result.hpp"
#include "proto/trace.hpp"

namespace unravel {
class Trace;
}

namespace unravel::trace {

using Message = ::unravel::Trace;

/// How many rows each table has. Tables only grow, so this marks which rows are new.
struct TableSizes {
    std::size_t threads = 0;
    std::size_t strings = 0;
    std::size_t sources = 0;
    std::size_t frames = 0;
    std::size_t sites = 0;
    std::size_t types = 0;
    std::size_t objects = 0;
    std::size_t regions = 0;
    std::size_t pointees = 0;

    static TableSizes of(const Trace& trace);
};

void encode_program(const Program& program, Message& message);
void encode_rows(const Trace& trace, const TableSizes& from, Message& message);
void encode_ending(const Trace& trace, Message& message);

/// Adds to `trace` what the message holds, apart from its events.
Result<> decode_tables(const Message& message, Trace& trace);

} // namespace unravel::trace
