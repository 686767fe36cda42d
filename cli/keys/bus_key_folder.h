#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "common/base/error.h"
#include "common/keys/allow_list.h"

// The CURVE keys and the allow-list in the folder of `evenphase keys`.
namespace evenphase {

// Those of the bus, the services, the two clients and an agent for each stream. It overwrites no
// key, and says what it made or doubts.
void AddMissingBusKeys(const std::filesystem::path& folder, const std::vector<std::string>& streams,
                       const NoteSink& note);

// Every key of that name, or the one with that id.
void RevokeBusKeys(const std::filesystem::path& folder, const std::string& name,
                   const NoteSink& note);

std::vector<AllowedKey> ListBusKeys(const std::filesystem::path& folder);

}  // namespace evenphase
