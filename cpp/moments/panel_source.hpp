// A panel in memory, or mapped from a file, as a moment source.
#pragma once

#include "moments/panel.hpp"
#include "moments/source.hpp"

namespace lagfactor {

// The source reads y, which must outlive it.
std::shared_ptr<Source> panel_source(const RawPanel& y, const Scaling& scaling);

}  // namespace lagfactor
