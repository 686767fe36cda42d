#pragma once

#include <functional>
#include <optional>
#include <string>

#include "common/store/store.h"

namespace evenphase {

// These visit every row, oldest first, and hold one page at a time.
void ForEachInterval(Store& store, const IntervalQuery& query,
                     const std::function<void(const Interval&)>& visit);
void ForEachEvent(Store& store, const EventQuery& query,
                  const std::function<void(const Event&)>& visit);

// The stream of that name or, without a name, the only one. Throws InputError that names `field`
// and lists the choices.
StoredStream ChooseStream(Store& store, const std::optional<std::string>& name,
                          const std::string& field);

}  // namespace evenphase
