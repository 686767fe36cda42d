#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "common/base/error.h"

// The authority and the TLS certificates in the folder of `evenphase keys`.
namespace evenphase {

// Issues those that are missing, or with `renew` all. Without `hosts`, the services get those that
// were given last. The identities' subfolders must be there.
void IssueCertificates(const std::filesystem::path& folder, const std::vector<std::string>& hosts,
                       bool renew, const NoteSink& note);

// Absent if that identity has no certificate.
std::optional<std::int64_t> CertificateExpiryUnixSeconds(const std::filesystem::path& own_folder);

}  // namespace evenphase
