#include <algorithm>

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/store/sql.h"

namespace evenphase {
namespace {

constexpr std::size_t kNowhere = std::string::npos;

bool IsUrl(const std::string& location) {
  const std::string lower = ToLower(Trim(location));
  return lower.find("://") != kNowhere || lower.starts_with("postgres:") ||
         lower.starts_with("postgresql:");
}

// All that follows a password parameter may be part of it, if it was not encoded.
std::string BeforePasswordParameter(const std::string& location) {
  const std::size_t key = ToLower(location).find("password=");
  if (key == kNowhere) return location;
  const std::size_t separator = location.find_last_of("?& ", key);
  return location.substr(0, separator == kNowhere ? key : separator);
}

// libpq would take the rest of such a password for a host or a database, and quote it in errors.
bool HasStrayAt(const std::string& url) {
  const std::string text = BeforePasswordParameter(url).substr(url.find("://") + 3);
  const std::size_t last = text.rfind('@');
  return last != kNowhere && text.find_first_of("@/") < last;
}

}  // namespace

std::string DescribeStore(const std::string& location) {
  std::string text = BeforePasswordParameter(location);
  if (!IsUrl(location)) return text;
  const std::size_t slashes = text.find("://");
  const std::size_t colon = text.find(':', (slashes == kNowhere ? text.find(':') : slashes) + 1);
  const std::size_t at = text.rfind('@');
  if (at != kNowhere && colon < at) text.erase(colon, at - colon);
  return text;
}

std::unique_ptr<SqlConnection> ConnectToSql(const std::string& location, StoreAccess access,
                                            std::chrono::milliseconds timeout) {
  if (location.starts_with("postgresql://") || location.starts_with("postgres://")) {
    if (HasStrayAt(location)) {
      throw InputError({.cause = "the URL has an @ or a / that can be read in two ways",
                        .remedy = "within a name or a password, write @ as %40 and / as %2F"});
    }
    return ConnectToPostgres(location, access, timeout);
  }
  const bool has_keywords = location.starts_with("host=") || location.starts_with("dbname=") ||
                            BeforePasswordParameter(location) != location;
  if (location.empty() || IsUrl(location) || has_keywords) {
    throw InputError({.cause = "this is no place for a store",
                      .remedy = "give the path of a file, or postgresql://user@host/database"});
  }
  return ConnectToSqlite(location, access, timeout);
}

}  // namespace evenphase
