// What `pack` and `report` say about privacy, and their options for it.
#pragma once

#include "json.hpp"
#include "parser.hpp"
#include "replay/attach/privacy.hpp"

namespace unravel::cli {

void add_omission_flags(Parser& parser, trace::Omissions& omissions);
void print_private_matter(const std::vector<replay::PrivateMatter>& matters);
Json private_matter_json(const std::vector<replay::PrivateMatter>& matters);

} // namespace unravel::cli
