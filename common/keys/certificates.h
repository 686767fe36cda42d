#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// The X.509 certificates of gRPC. Keys are P-256, and all text is PEM.
namespace evenphase {

inline constexpr int kAuthorityLifetimeDays = 7305;    // 20 years.
inline constexpr int kCertificateLifetimeDays = 1826;  // 5 years.

// The files of one identity.
inline constexpr std::string_view kAuthorityFile = "ca.crt";
inline constexpr std::string_view kCertificateFile = "tls.crt";
inline constexpr std::string_view kPrivateKeyFile = "tls.key";

enum class CertificateRole {
  kReader,
  kOperator,
  // A server, and a reader when it calls another.
  kService,
};

struct CertifiedKey {
  std::string certificate_pem;
  std::string key_pem;  // Secret.
};

CertifiedKey MakeAuthority();

// `hosts` are a service's DNS names or IP addresses, beside localhost, 127.0.0.1 and ::1. The
// certificate ends no later than its authority. Throws InputError.
CertifiedKey IssueCertificate(const CertifiedKey& authority, const std::string& name,
                              CertificateRole role, const std::vector<std::string>& hosts = {},
                              int lifetime_days = kCertificateLifetimeDays);

struct CertificateFacts {
  std::string name;  // The subject's common name, which may be empty.
  // The subject has the organizational unit "operator".
  bool is_operator = false;
  std::int64_t start_unix_seconds = 0;
  std::int64_t expiry_unix_seconds = 0;
};

// Of the first certificate in the text. Throws InputError, which names `file`.
CertificateFacts ReadCertificate(std::string_view pem, const std::string& file = {});

// Throws InputError, which names a file in `folder`, unless the key is that of the certificate and
// the authority vouches for it as a server today. Intermediates may follow the certificate. Returns
// the earliest expiry in that chain.
std::int64_t CheckServerKeys(const CertifiedKey& own, std::string_view authority_pem,
                             const std::string& folder);

}  // namespace evenphase
