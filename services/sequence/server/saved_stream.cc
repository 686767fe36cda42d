#include "services/sequence/server/saved_stream.h"

#include "common/base/archive.h"

namespace evenphase {
namespace {

// Raise the version when SavedStream changes, and go on reading this one. The meter's state within
// has a version of its own, so the point in the spool outlasts a change of the meter.
constexpr ArchiveFormat kFormat = {.name = "checkpoint", .magic = "EVPSTRM", .version = 1};

}  // namespace

std::string EncodeSavedStream(SavedStream saved) {
  return Archive::Write(kFormat, [&](Archive& archive) { archive(saved); });
}

SavedStream DecodeSavedStream(std::string_view state) {
  SavedStream saved;
  Archive::Read(kFormat, state, [&](Archive& archive) { archive(saved); });
  return saved;
}

}  // namespace evenphase
