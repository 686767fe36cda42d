#pragma once

#include <string>

#include "services/loadflow/engine/advice/figures.h"

// A feeder from a map has many buses that only mark a bend or an unused service cable. Its load
// flow is several times as quick without them, and gives the same currents, losses and voltages.
namespace evenphase {

// False if a scenario has a network of its own, or a section is unearthed.
bool CanCondense(const AdviceStudy& study);

// The study on `network`, which has the same buses and loads as its own. Of lines without
// capacitance, those that lead nowhere are dropped, and those in series that are of one type are
// joined. The study's bus stays, and so does `kept_bus`.
AdviceStudy Condensed(const AdviceStudy& study, Network network, const std::string& kept_bus = "");

}  // namespace evenphase
