#include "common/rpc/access.h"

#include <fmt/core.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/descriptor.pb.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/auth_context.h>
#include <grpcpp/security/auth_metadata_processor.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/security/server_credentials.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <string_view>

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/keys/certificates.h"
#include "common/rpc/call_metrics.h"

namespace evenphase {
namespace {

namespace fs = std::filesystem;

std::string ReadPem(const std::string& folder, std::string_view name) {
  constexpr std::uintmax_t kLargestBytes = 4U << 20U;
  const std::string path = (fs::path(folder) / name).string();
  std::error_code error;
  const std::uintmax_t size = fs::file_size(path, error);
  std::ifstream file;
  if (!error && size <= kLargestBytes) file.open(path, std::ios::binary);
  if (!file.is_open()) {
    const std::string cause = size > kLargestBytes ? "it is too large for PEM" : SystemErrorText();
    throw InputError({.file = path,
                      .cause = "it cannot be read: " + (error ? error.message() : cause),
                      .remedy = "gRPC needs ca.crt, tls.crt and tls.key, which `evenphase keys` "
                                "makes; check --keys"});
  }
  const fs::perms open_to_others = fs::perms::others_read | fs::perms::others_write;
  if (name == kPrivateKeyFile &&
      (fs::status(path, error).permissions() & open_to_others) != fs::perms::none) {
    throw InputError({.file = path,
                      .cause = "other users can read or change this key",
                      .remedy = "run chmod 600 on it, or 640 to let its group read it"});
  }
  std::string text(size, '\0');
  file.read(text.data(), static_cast<std::streamsize>(size));
  text.resize(file.gcount());
  return text;
}

// `path` is "/package.Service/Method".
bool IsReadOnly(std::string_view path) {
  constexpr std::array<std::string_view, 4> kOfGrpc = {
      "/grpc.health.v1.Health/Check", "/grpc.health.v1.Health/Watch",
      "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
      // Clients try this first, and fall back only on UNIMPLEMENTED.
      "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"};
  if (std::ranges::count(kOfGrpc, path) > 0) return true;
  const std::size_t slash = path.rfind('/');
  if (!path.starts_with("/evenphase.") || slash == 0) return false;
  const auto* service = google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(
      std::string(path.substr(1, slash - 1)));
  const auto* method =
      service == nullptr ? nullptr : service->FindMethodByName(std::string(path.substr(slash + 1)));
  return method != nullptr &&
         method->options().idempotency_level() == google::protobuf::MethodOptions::NO_SIDE_EFFECTS;
}

struct RefusalObserver {
  std::mutex mutex;
  std::function<void(std::string_view, const Caller&)> tell;
};

RefusalObserver& Observer() {
  static RefusalObserver observer;
  return observer;
}

void TellObserver(std::string_view path, const Caller& caller) {
  const std::scoped_lock lock(Observer().mutex);
  if (Observer().tell) Observer().tell(path.substr(path.rfind('/') + 1), caller);
}

class Gate final : public grpc::AuthMetadataProcessor {
 public:
  explicit Gate(bool requires_certificate) : requires_certificate_(requires_certificate) {}

  bool IsBlocking() const override { return false; }

  grpc::Status Process(const InputMetadata& metadata, grpc::AuthContext* connection,
                       OutputMetadata* /*consumed*/, OutputMetadata* /*response*/) override {
    const auto found = metadata.find(":path");
    const std::string path =
        found == metadata.end() ? "" : std::string(found->second.data(), found->second.size());
    const bool has_certificate =
        !connection->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME).empty();
    if (requires_certificate_ && !has_certificate) {
      if (!IsReadOnly(path)) TellObserver(path, {});
      return Refuse(RefusalReason::kCertificate,
                    "this service requires a client certificate; connect with a reader's or an "
                    "operator's tls.crt and tls.key");
    }
    if (IsReadOnly(path)) return grpc::Status::OK;
    const Caller caller = CallerOf(*connection);
    if (caller.is_operator) return grpc::Status::OK;
    TellObserver(path, caller);
    return Refuse(
        has_certificate ? RefusalReason::kRole : RefusalReason::kCertificate,
        fmt::format("{} may only read, and {} is not a read-only call of this service; connect "
                    "with an operator's tls.crt and tls.key",
                    has_certificate ? Quote(caller.name) : "a client without a certificate",
                    Quote(path.substr(path.rfind('/') + 1))),
        caller.name);
  }

 private:
  bool requires_certificate_;
};

}  // namespace

Caller CallerOf(const grpc::AuthContext& connection) {
  const auto pems = connection.FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME);
  if (pems.empty()) return {};
  try {
    const CertificateFacts facts = ReadCertificate({pems.front().data(), pems.front().size()});
    // A connection may outlast the certificate that opened it.
    const bool is_current = std::time(nullptr) < facts.expiry_unix_seconds;
    return {.name = facts.name, .is_operator = facts.is_operator && is_current};
  } catch (const InputError&) {
    return {};
  }
}

ServerTls LoadServerTls(const std::string& folder, bool require_client_certificate) {
  // The handshake admits a client without a certificate, so that the gate can tell it the remedy.
  grpc::SslServerCredentialsOptions options(GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = ReadPem(folder, kAuthorityFile);
  const CertifiedKey own = {ReadPem(folder, kCertificateFile), ReadPem(folder, kPrivateKeyFile)};
  const std::int64_t expiry = CheckServerKeys(own, options.pem_root_certs, folder);
  options.pem_key_cert_pairs.push_back({own.key_pem, own.certificate_pem});
  const auto gate = std::make_shared<Gate>(require_client_certificate);
  ServerTls tls = {grpc::SslServerCredentials(options), expiry};
  tls.credentials->SetAuthMetadataProcessor(gate);
  return tls;
}

void ObserveRefusedCalls(std::function<void(std::string_view method, const Caller&)> observer) {
  const std::scoped_lock lock(Observer().mutex);
  Observer().tell = std::move(observer);
}

Address ToDial(Address address) {
  if (address.host == "0.0.0.0" || address.host == "[::]") address.host = Address().host;
  return address;
}

std::shared_ptr<grpc::ChannelInterface> OpenChannel(const Address& address,
                                                    const std::optional<std::string>& keys) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // By default a service that is back would be overlooked for up to two minutes.
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  return grpc::CreateCustomChannel(
      "dns:///" + address.Text(),
      keys ? grpc::SslCredentials({ReadPem(*keys, kAuthorityFile), ReadPem(*keys, kPrivateKeyFile),
                                   ReadPem(*keys, kCertificateFile)})
           : grpc::InsecureChannelCredentials(),
      arguments);
}

}  // namespace evenphase
