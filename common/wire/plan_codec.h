#pragma once

#include "common/filter/filter_plan.h"
#include "evenphase/v1/setpoint.pb.h"

namespace evenphase {

// The idle level, the delay and the bandwidth are not part of the message.
v1::FilterPlan ToProto(const FilterPlan& plan);
// Throws InputError for a plan that is not valid.
FilterPlan FromProto(const v1::FilterPlan& message);

v1::FilterPart ToProto(FilterPart part);

}  // namespace evenphase
