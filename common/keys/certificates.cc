#include "common/keys/certificates.h"

#include <fmt/chrono.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <cctype>
#include <ctime>
#include <limits>
#include <memory>
#include <set>
#include <stdexcept>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

constexpr std::string_view kOperatorUnit = "operator";
constexpr const char* kRenew = "make new keys with `evenphase keys`, or get them from your own PKI";

template <auto kFree>
struct Freeing {
  void operator()(auto* object) const { kFree(object); }
};
template <typename Object, auto kFree>
using Owned = std::unique_ptr<Object, Freeing<kFree>>;
using Bio = Owned<BIO, BIO_free>;
using Certificate = Owned<X509, X509_free>;
using Key = Owned<EVP_PKEY, EVP_PKEY_free>;

void FreeList(STACK_OF(X509) * list) { sk_X509_free(list); }

// For steps that no input can make fail.
void Require(bool done) {
  if (done) return;
  const char* reason = ERR_reason_error_string(ERR_get_error());
  throw std::runtime_error(std::string("OpenSSL failed: ") + (reason != nullptr ? reason : "?"));
}

Bio Reading(std::string_view text) {
  Bio bio(BIO_new_mem_buf(text.empty() ? "" : text.data(), static_cast<int>(text.size())));
  Require(bio != nullptr);
  return bio;
}

std::string TextOf(const Bio& bio) {
  std::string text(BIO_ctrl_pending(bio.get()), '\0');
  Require(BIO_read(bio.get(), text.data(), static_cast<int>(text.size())) > 0);
  return text;
}

// Without it OpenSSL would ask the terminal.
int NoPassphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return -1; }

std::vector<Certificate> ParseCertificates(std::string_view pem, const std::string& file) {
  const Bio bio = Reading(pem);
  std::vector<Certificate> certificates;
  while (X509* next = PEM_read_bio_X509(bio.get(), nullptr, NoPassphrase, nullptr))
    certificates.emplace_back(next);
  ERR_clear_error();
  if (certificates.empty())
    throw InputError({.file = file, .cause = "it holds no certificate in PEM", .remedy = kRenew});
  return certificates;
}

Key ParseKeyOf(X509& certificate, std::string_view pem, const std::string& file) {
  Key key(PEM_read_bio_PrivateKey(Reading(pem).get(), nullptr, NoPassphrase, nullptr));
  const bool matches = key && X509_check_private_key(&certificate, key.get()) == 1;
  ERR_clear_error();
  if (matches) return key;
  throw InputError({.file = file,
                    .cause = key ? "it is not the key of its certificate"
                                 : "it holds no private key in PEM without a passphrase",
                    .remedy = "copy the key and its certificate together"});
}

std::int64_t UnixSeconds(const ASN1_TIME* time) {
  std::tm parts = {};
  return ASN1_TIME_to_tm(time, &parts) == 1 ? timegm(&parts) : 0;
}

std::vector<std::string> SubjectParts(const X509& certificate, int kind) {
  const X509_NAME* subject = X509_get_subject_name(&certificate);
  std::vector<std::string> parts;
  for (int at = -1; (at = X509_NAME_get_index_by_NID(subject, kind, at)) >= 0;) {
    unsigned char* text = nullptr;
    const int size =
        ASN1_STRING_to_UTF8(&text, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at)));
    if (size >= 0) parts.emplace_back(text, text + size);
    OPENSSL_free(text);
  }
  return parts;
}

CertificateFacts FactsOf(const X509& certificate) {
  const std::vector<std::string> names = SubjectParts(certificate, NID_commonName);
  const std::vector<std::string> units = SubjectParts(certificate, NID_organizationalUnitName);
  return {.name = names.empty() ? "" : names.front(),
          .is_operator = std::ranges::count(units, kOperatorUnit) > 0,
          .start_unix_seconds = UnixSeconds(X509_get0_notBefore(&certificate)),
          .expiry_unix_seconds = UnixSeconds(X509_get0_notAfter(&certificate))};
}

std::string DateText(std::int64_t unix_seconds) {
  return fmt::format("{:%Y-%m-%d %H:%M} UTC", fmt::gmtime(static_cast<std::time_t>(unix_seconds)));
}

void RequireValidToday(const X509& certificate, const std::string& file) {
  const CertificateFacts facts = FactsOf(certificate);
  const std::int64_t now = std::time(nullptr);
  if (now >= facts.expiry_unix_seconds) {
    throw InputError({.file = file,
                      .cause = "it expired at " + DateText(facts.expiry_unix_seconds),
                      .remedy = kRenew});
  }
  if (now < facts.start_unix_seconds) {
    throw InputError({.file = file,
                      .cause = "it is not valid before " + DateText(facts.start_unix_seconds),
                      .remedy = "check this machine's clock"});
  }
}

std::string AlternativeName(const std::string& host) {
  if (Owned<ASN1_OCTET_STRING, ASN1_OCTET_STRING_free>(a2i_IPADDRESS(host.c_str())))
    return "IP:" + host;
  const std::string_view name = std::string_view(host).substr(host.starts_with("*.") ? 2 : 0);
  constexpr std::size_t kLongestHost = 253;
  if (name.empty() || name.size() > kLongestHost || !std::ranges::all_of(name, [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '.' || c == '-' || c == '_';
      })) {
    throw InputError({.field = "host",
                      .cause = Quote(host) + " is neither a DNS name nor an IP address",
                      .remedy = "give it as clients will, without a port or brackets"});
  }
  return "DNS:" + ToLower(host);
}

std::string AlternativeNames(const std::vector<std::string>& hosts) {
  std::set<std::string> names = {"DNS:localhost", "IP:127.0.0.1", "IP:::1"};
  for (const std::string& host : hosts) names.insert(AlternativeName(host));
  return fmt::format("{}", fmt::join(names, ","));
}

// A new key, and its certificate until that is signed.
class Draft {
 public:
  // Without an issuer it is its own.
  Draft(const std::string& name, std::string_view unit, int lifetime_days, X509* issuer)
      : key_(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256")),
        certificate_(X509_new()),
        issuer_(issuer != nullptr ? issuer : certificate_.get()) {
    constexpr int kSerialBits = 127;
    X509* own = certificate_.get();
    const Owned<BIGNUM, BN_free> serial(BN_new());
    Require(key_ && certificate_ && serial && X509_set_version(own, X509_VERSION_3) == 1 &&
            X509_set_pubkey(own, key_.get()) == 1 &&
            BN_rand(serial.get(), kSerialBits, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) == 1 &&
            BN_to_ASN1_INTEGER(serial.get(), X509_get_serialNumber(own)) != nullptr);
    AddToSubject(NID_organizationName, "evenphase");
    AddToSubject(NID_organizationalUnitName, unit);
    AddToSubject(NID_commonName, name);
    // It starts a day ago, for machines whose clocks are behind.
    Require(X509_set_issuer_name(own, X509_get_subject_name(issuer_)) == 1 &&
            X509_time_adj_ex(X509_getm_notBefore(own), -1, 0, nullptr) != nullptr &&
            X509_time_adj_ex(X509_getm_notAfter(own), lifetime_days, 0, nullptr) != nullptr);
    if (ASN1_TIME_compare(X509_get0_notAfter(own), X509_get0_notAfter(issuer_)) > 0)
      Require(X509_set1_notAfter(own, X509_get0_notAfter(issuer_)) == 1);
    Extend(NID_subject_key_identifier, "hash");
  }

  void Extend(int kind, const std::string& value) {
    X509V3_CTX context = {};
    X509V3_set_ctx(&context, issuer_, certificate_.get(), nullptr, nullptr, 0);
    const Owned<X509_EXTENSION, X509_EXTENSION_free> extension(
        X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str()));
    Require(extension && X509_add_ext(certificate_.get(), extension.get(), -1) == 1);
  }

  CertifiedKey Sign(EVP_PKEY* issuer_key) {
    const Bio certificate(BIO_new(BIO_s_mem()));
    const Bio key(BIO_new(BIO_s_secmem()));
    EVP_PKEY* signer = issuer_key != nullptr ? issuer_key : key_.get();
    Require(certificate && key && X509_sign(certificate_.get(), signer, EVP_sha256()) > 0);
    Require(PEM_write_bio_X509(certificate.get(), certificate_.get()) == 1);
    Require(PEM_write_bio_PrivateKey(key.get(), key_.get(), nullptr, nullptr, 0, nullptr,
                                     nullptr) == 1);
    return {TextOf(certificate), TextOf(key)};
  }

 private:
  void AddToSubject(int kind, std::string_view text) {
    const std::vector<unsigned char> bytes(text.begin(), text.end());
    if (X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate_.get()), kind, MBSTRING_UTF8,
                                   bytes.data(), static_cast<int>(bytes.size()), -1, 0) == 1) {
      return;
    }
    ERR_clear_error();
    throw InputError({.field = "name",
                      .cause = Quote(text) + " does not fit a certificate",
                      .remedy = "use 1 to 64 characters"});
  }

  Key key_;
  Certificate certificate_;
  X509* issuer_;
};

}  // namespace

CertifiedKey MakeAuthority() {
  Draft draft("evenphase authority", "authority", kAuthorityLifetimeDays, nullptr);
  draft.Extend(NID_basic_constraints, "critical,CA:TRUE,pathlen:0");
  draft.Extend(NID_key_usage, "critical,keyCertSign,cRLSign");
  return draft.Sign(nullptr);
}

CertifiedKey IssueCertificate(const CertifiedKey& authority, const std::string& name,
                              CertificateRole role, const std::vector<std::string>& hosts,
                              int lifetime_days) {
  const std::vector<Certificate> issuers =
      ParseCertificates(authority.certificate_pem, "the authority's certificate");
  X509& issuer = *issuers.front();
  RequireValidToday(issuer, "the authority's certificate");
  const Key issuer_key = ParseKeyOf(issuer, authority.key_pem, "the authority's key");
  const bool serves = role == CertificateRole::kService;
  Draft draft(name, role == CertificateRole::kOperator ? kOperatorUnit : "reader", lifetime_days,
              &issuer);
  draft.Extend(NID_authority_key_identifier, "keyid,issuer");
  draft.Extend(NID_basic_constraints, "critical,CA:FALSE");
  draft.Extend(NID_key_usage, "critical,digitalSignature");
  draft.Extend(NID_ext_key_usage, serves ? "serverAuth,clientAuth" : "clientAuth");
  if (serves) draft.Extend(NID_subject_alt_name, AlternativeNames(hosts));
  return draft.Sign(issuer_key.get());
}

CertificateFacts ReadCertificate(std::string_view pem, const std::string& file) {
  return FactsOf(*ParseCertificates(pem, file).front());
}

std::int64_t CheckServerKeys(const CertifiedKey& own, std::string_view authority_pem,
                             const std::string& folder) {
  const auto path = [&](std::string_view file) { return fmt::format("{}/{}", folder, file); };
  const auto authorities = ParseCertificates(authority_pem, path(kAuthorityFile));
  const auto chain = ParseCertificates(own.certificate_pem, path(kCertificateFile));
  ParseKeyOf(*chain.front(), own.key_pem, path(kPrivateKeyFile));
  for (const Certificate& link : chain) RequireValidToday(*link, path(kCertificateFile));

  const Owned<X509_STORE, X509_STORE_free> trusted(X509_STORE_new());
  const Owned<STACK_OF(X509), FreeList> links(sk_X509_new_null());
  const Owned<X509_STORE_CTX, X509_STORE_CTX_free> check(X509_STORE_CTX_new());
  Require(trusted && links && check);
  for (const Certificate& authority : authorities)
    Require(X509_STORE_add_cert(trusted.get(), authority.get()) == 1);
  for (const Certificate& link : chain) Require(sk_X509_push(links.get(), link.get()) > 0);
  Require(X509_STORE_CTX_init(check.get(), trusted.get(), chain.front().get(), links.get()) == 1 &&
          X509_STORE_CTX_set_purpose(check.get(), X509_PURPOSE_SSL_SERVER) == 1);
  if (X509_verify_cert(check.get()) != 1) {
    ERR_clear_error();
    if (const X509* doubted = X509_STORE_CTX_get_current_cert(check.get()))
      RequireValidToday(*doubted, path(kAuthorityFile));
    throw InputError(
        {.file = path(kCertificateFile),
         .cause = fmt::format("{} does not vouch for it as a server: {}", kAuthorityFile,
                              X509_verify_cert_error_string(X509_STORE_CTX_get_error(check.get()))),
         .remedy = "use a service's certificate, with the authority that issued it"});
  }
  std::int64_t expiry = std::numeric_limits<std::int64_t>::max();
  const STACK_OF(X509)* verified = X509_STORE_CTX_get0_chain(check.get());
  for (int n = 0; n < sk_X509_num(verified); ++n)
    expiry = std::min(expiry, FactsOf(*sk_X509_value(verified, n)).expiry_unix_seconds);
  return expiry;
}

}  // namespace evenphase
