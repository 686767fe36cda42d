#pragma once

#include "evenphase/v1/advice.pb.h"
#include "services/loadflow/server/network_sources.h"

// The bodies of the calls for advice. Each request's network has passed NetworkSources::Check.
namespace evenphase {

v1::FindCausesResponse AnswerAdviceCall(const NetworkSources& sources,
                                        const v1::FindCausesRequest& request);
v1::PlanRephasingResponse AnswerAdviceCall(const NetworkSources& sources,
                                           const v1::PlanRephasingRequest& request);
v1::PlaceFilterResponse AnswerAdviceCall(const NetworkSources& sources,
                                         const v1::PlaceFilterRequest& request);
v1::SplitAtMeterResponse AnswerAdviceCall(const v1::SplitAtMeterRequest& request);

}  // namespace evenphase
