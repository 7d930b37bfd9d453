// The sample programs that come with unravel.
#pragma once

#include "gui/model/experiments.hpp"

namespace unravel::gui {

struct Sample {
    QString name;
    QString description;
    Recipe recipe;
};

std::vector<Sample> find_samples();

} // namespace unravel::gui
