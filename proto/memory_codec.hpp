// The rows that describe memory, to protobuf messages and back. Decoding gives nothing for a value that the format does
// not define.
#pragma once

#include "proto/trace.hpp"

#include <unravel.pb.h>

namespace unravel::trace {

void encode(const Type& type, ::unravel::Type& out);
void encode(const Object& object, ::unravel::Object& out);
void encode(const Region& region, ::unravel::Region& out);
void encode(const Pointee& pointee, ::unravel::Pointee& out);

std::optional<Type> decode(const ::unravel::Type& in);
std::optional<Object> decode(const ::unravel::Object& in);
std::optional<Region> decode(const ::unravel::Region& in);
std::optional<Pointee> decode(const ::unravel::Pointee& in);

} // namespace unravel::trace
