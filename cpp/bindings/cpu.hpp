#pragma once

namespace phidesign::bindings {

// Whether this CPU can run the build of that name.
bool cpu_supports(const char* instruction_set);

}  // namespace phidesign::bindings
