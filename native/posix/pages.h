#pragma once

#include "core/operation.h"

namespace ringio {

// Before a large read into memory that has never been touched, maps the pages that it will fill. One call for
// all of them costs less than a fault for each.
void mapPagesFor(const Operation& read);

}  // namespace ringio
