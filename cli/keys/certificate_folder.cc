#include "cli/keys/certificate_folder.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "common/base/encoding.h"
#include "common/base/text.h"
#include "common/config/config_table.h"
#include "common/keys/certificates.h"
#include "common/keys/key_files.h"

namespace evenphase {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kAuthorityKeyFile = "ca.key";
constexpr std::string_view kHostsFile = "hosts.toml";

struct Holder {
  const char* name;
  CertificateRole role;
};
constexpr auto kHolders = std::to_array<Holder>({{"sequence", CertificateRole::kService},
                                                 {"loadflow", CertificateRole::kService},
                                                 {"compensation", CertificateRole::kService},
                                                 {"reader", CertificateRole::kReader},
                                                 {"operator", CertificateRole::kOperator}});

CertifiedKey KeepAuthority(const fs::path& folder, const NoteSink& note) {
  const fs::path own = folder / "authority";
  if (fs::exists(own / kAuthorityKeyFile))
    return {ReadFileBytes(own / kAuthorityFile), ReadPrivateFile(own / kAuthorityKeyFile)};
  for (const Holder& holder : kHolders) {
    if (!fs::exists(folder / holder.name / kAuthorityFile)) continue;
    throw InputError({.file = own / kAuthorityKeyFile,
                      .cause = "a certificate is to be issued, and the authority's key is missing",
                      .remedy = "bring that subfolder back, or delete every ca.crt, tls.crt and "
                                "tls.key to start with a new authority"});
  }
  CertifiedKey authority = MakeAuthority();
  MakePrivateFolder(own);
  WritePrivateFile(own / kAuthorityFile, authority.certificate_pem);
  WritePrivateFile(own / kAuthorityKeyFile, authority.key_pem);
  note("made the authority");
  return authority;
}

std::vector<std::string> ReadHosts(const fs::path& file) {
  if (!fs::exists(file)) return {};
  const ConfigTable root = ConfigTable::Parse(ReadTextFile(file), file);
  root.Version(1);
  root.AllowOnly({"version", "hosts"});
  return root.Texts("hosts");
}

void WriteHosts(const fs::path& file, std::vector<std::string> hosts) {
  for (std::string& host : hosts) host = JsonString(host);
  WritePrivateFile(file,
                   fmt::format("# The services' hosts, for --renew.\nversion = 1\nhosts = [{}]\n",
                               Join(hosts, ", ")));
}

}  // namespace

void IssueCertificates(const fs::path& folder, const std::vector<std::string>& hosts, bool renew,
                       const NoteSink& note) {
  const fs::path hosts_file = folder / "authority" / kHostsFile;
  const std::vector<std::string> last_hosts = ReadHosts(hosts_file);
  const bool has_new_hosts = !hosts.empty() && !std::ranges::is_permutation(hosts, last_hosts);
  const auto is_due = [&](const Holder& holder) {
    const fs::path own = folder / holder.name;
    return renew || !fs::exists(own / kCertificateFile) || !fs::exists(own / kPrivateKeyFile);
  };
  for (const Holder& holder : kHolders) {
    if (!has_new_hosts || holder.role != CertificateRole::kService || is_due(holder)) continue;
    throw InputError({.field = "--host",
                      .cause = "the services have certificates already, which may lack these hosts",
                      .remedy = "add --renew to replace them, and name all hosts that they need"});
  }
  std::optional<CertifiedKey> authority;
  for (const Holder& holder : kHolders) {
    const fs::path own = folder / holder.name;
    if (!is_due(holder) && fs::exists(own / kAuthorityFile)) continue;
    if (!authority) authority = KeepAuthority(folder, note);
    if (is_due(holder)) {
      const CertifiedKey issued = IssueCertificate(*authority, holder.name, holder.role,
                                                   hosts.empty() ? last_hosts : hosts);
      WritePrivateFile(own / kPrivateKeyFile, issued.key_pem);
      WritePrivateFile(own / kCertificateFile, issued.certificate_pem);
      note(fmt::format("made the certificate of {}", holder.name));
    }
    if (renew || !fs::exists(own / kAuthorityFile))
      WritePrivateFile(own / kAuthorityFile, authority->certificate_pem);
  }
  if (has_new_hosts) WriteHosts(hosts_file, hosts);
}

std::optional<std::int64_t> CertificateExpiryUnixSeconds(const fs::path& own_folder) {
  const fs::path file = own_folder / kCertificateFile;
  if (!fs::exists(file)) return std::nullopt;
  return ReadCertificate(ReadFileBytes(file), file).expiry_unix_seconds;
}

}  // namespace evenphase
