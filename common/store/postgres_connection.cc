#include <fmt/core.h>
#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdlib>

#include "common/base/cancellation.h"
#include "common/base/error.h"
#include "common/base/text.h"
#include "common/store/sql.h"

namespace evenphase {
namespace {

// The numbers of PostgreSQL's built-in types.
constexpr Oid kBytea = 17;
constexpr Oid kBigint = 20;
constexpr Oid kText = 25;
constexpr Oid kDouble = 701;
constexpr int kBinary = 1;

// "evenphas" in ASCII. Every release must use this advisory lock.
constexpr std::int64_t kLockKey = 0x6576656E70686173;
constexpr std::size_t kLargestValueBytes = 1'000'000'000;
constexpr std::chrono::milliseconds kShortestIdleLimit(1000);

using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

std::string FirstLine(std::string_view text) {
  return std::string(Trim(text.substr(0, text.find('\n'))));
}

// The values of a statement in PostgreSQL's binary form, which is big-endian.
struct Parameters {
  explicit Parameters(const SqlRow& values) : numbers(values.size()) {
    for (const SqlValue& value : values) {
      if (const auto* whole = std::get_if<std::int64_t>(&value)) {
        AddNumber(kBigint, static_cast<std::uint64_t>(*whole));
      } else if (const auto* real = std::get_if<double>(&value)) {
        AddNumber(kDouble, std::bit_cast<std::uint64_t>(*real));
      } else if (const auto* text = std::get_if<std::string>(&value)) {
        Add(kText, *text);
      } else if (const auto* blob = std::get_if<SqlBlob>(&value)) {
        Add(kBytea, blob->bytes);
      } else {
        Add(0, {});
      }
    }
  }

  void AddNumber(Oid type, std::uint64_t bits) {
    std::string& bytes = numbers[types.size()];
    for (unsigned b = 0; b < 8; ++b) bytes += static_cast<char>(bits >> (56 - 8 * b));
    Add(type, bytes);
  }

  void Add(Oid type, std::string_view bytes) {
    if (bytes.size() > kLargestValueBytes) throw InputError({.cause = "string or blob too big"});
    types.push_back(type);
    starts.push_back(bytes.data());
    sizes.push_back(static_cast<int>(bytes.size()));
    formats.push_back(kBinary);
  }

  std::vector<std::string> numbers;
  std::vector<Oid> types;
  std::vector<const char*> starts;
  std::vector<int> sizes;
  std::vector<int> formats;
};

SqlValue ValueAt(const PGresult* result, int row, int column) {
  if (PQgetisnull(result, row, column) != 0) return {};
  std::string bytes(PQgetvalue(result, row, column), PQgetlength(result, row, column));
  const Oid type = PQftype(result, column);
  if (type == kBytea) return SqlBlob{std::move(bytes)};
  if (type != kBigint && type != kDouble) return bytes;
  std::uint64_t bits = 0;
  for (const unsigned char byte : bytes) bits = bits << 8U | byte;
  if (type == kDouble) return std::bit_cast<double>(bits);
  return static_cast<std::int64_t>(bits);
}

class PostgresConnection final : public SqlConnection {
 public:
  PostgresConnection(const std::string& url, StoreAccess access, std::chrono::milliseconds timeout)
      : timeout_(timeout), longest_silence_(2 * timeout) {
    // libpq's own message would quote the URL, password and all.
    PQconninfoOption* parsed = PQconninfoParse(url.c_str(), nullptr);
    if (parsed == nullptr) {
      throw InputError({.cause = "the URL is malformed, or has an unknown parameter",
                        .remedy = "write postgresql://user:password@host:port/database, with "
                                  "%25 for a % and %26 for an &"});
    }
    PQconninfoFree(parsed);

    // The URL overrides the keys before it.
    const std::string seconds =
        std::to_string(std::chrono::ceil<std::chrono::seconds>(timeout).count());
    const std::array<const char*, 5> keys = {"connect_timeout", "fallback_application_name",
                                             "dbname", "client_encoding", nullptr};
    const std::array<const char*, 5> values = {seconds.c_str(), "evenphase", url.c_str(), "UTF8",
                                               nullptr};
    connection_.reset(PQconnectdbParams(keys.data(), values.data(), 1));
    if (PQstatus(connection_.get()) != CONNECTION_OK) FailToConnect();
    PQsetNoticeProcessor(connection_.get(), [](void*, const char*) {}, nullptr);
    PQsetnonblocking(connection_.get(), 1);

    Run(fmt::format("SET statement_timeout = {}", timeout.count()));
    // A client that vanishes or freezes must not keep its locks.
    Run(fmt::format("SET idle_in_transaction_session_timeout = {}",
                    std::max(timeout / 2, kShortestIdleLimit).count()));
    if (access == StoreAccess::kRead) Run("SET default_transaction_read_only = on");
  }

  SqlResult Run(const std::string& sql, const SqlRow& values = {}) override {
    const Result result = Exchange(sql, Parameters(values));
    const ExecStatusType status = PQresultStatus(result.get());
    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK) Fail(result.get());
    SqlResult out{.changed = std::strtoll(PQcmdTuples(result.get()), nullptr, 10)};
    for (int r = 0; r < PQntuples(result.get()); ++r) {
      SqlRow& row = out.rows.emplace_back();
      for (int c = 0; c < PQnfields(result.get()); ++c) row.push_back(ValueAt(result.get(), r, c));
    }
    return out;
  }

  void Begin(SqlLock lock) override {
    Run("BEGIN ISOLATION LEVEL READ COMMITTED");
    Run(lock == SqlLock::kSchema ? "SELECT pg_advisory_xact_lock($1)"
                                 : "SELECT pg_advisory_xact_lock_shared($1)",
        {kLockKey});
  }

  // Those of the current schema, but for what an extension has put there.
  std::vector<std::string> Tables() override {
    const SqlResult found =
        Run("SELECT relname::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace "
            "WHERE nspname = current_schema() AND relkind IN ('r', 'p', 'v', 'm', 'f') "
            "AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = c.oid AND deptype = 'e')");
    std::vector<std::string> names(found.rows.size());
    std::ranges::transform(found.rows, names.begin(),
                           [](const SqlRow& row) { return As<std::string>(row[0]); });
    return names;
  }

  SqlDialect Dialect() const override {
    return {.now_ms = "(extract(epoch FROM clock_timestamp()) * 1000)::bigint",
            .keep_row = "FOR KEY SHARE",
            .take_row = "FOR UPDATE SKIP LOCKED"};
  }

  // No timeout of the server ends a client that froze halfway through sending or receiving a long
  // value. Our advisory lock tells our writers from the user's other sessions.
  void EndStalledWriters() override {
    Run("SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
        "WHERE datname = current_database() AND usename = current_user "
        "AND wait_event_type = 'Client' "
        "AND state_change < clock_timestamp() - $2 * interval '1 millisecond' "
        "AND pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ShareLock' "
        "AND (classid::bigint << 32 | objid::bigint) = $1)",
        {kLockKey, std::int64_t{timeout_.count()}});
  }

 private:
  std::string LastError() const { return FirstLine(PQerrorMessage(connection_.get())); }

  // libpq gives no code for a refused connection. In another language, a refusal counts as a
  // server that is away.
  [[noreturn]] void FailToConnect() const {
    const std::string text = LastError();
    for (const char* sign : {"authentication failed", "no password supplied", "does not exist",
                             "pg_hba.conf", "permission denied", "invalid "}) {
      if (text.find(sign) == std::string::npos) continue;
      throw InputError({.cause = text, .remedy = "check the URL's user, password and database"});
    }
    throw StoreError(text);
  }

  [[noreturn]] void Fail(const PGresult* result) const {
    const char* state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    if (state == nullptr) throw ConnectionLost(LastError());
    const std::string_view code = state;
    const std::string text = FirstLine(PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY));
    // A shutdown, a deadlock that the other writer has won by now, or this client's own freeze.
    if (code.starts_with("57P") || code == "40P01" || code == "25P03") throw ConnectionLost(text);
    if (code == "57014") throw StoreError("the server is busy, or another holds a lock: " + text);
    if (code.starts_with("22")) throw InputError({.cause = text});
    throw StoreError(text);
  }

  // Unlike PQexecParams, this gives up on a server that has gone silent.
  Result Exchange(const std::string& sql, const Parameters& values) {
    PGconn* connection = connection_.get();
    if (connection == nullptr) throw ConnectionLost("the connection is closed");
    if (PQsendQueryParams(connection, sql.c_str(), static_cast<int>(values.types.size()),
                          values.types.data(), values.starts.data(), values.sizes.data(),
                          values.formats.data(), kBinary) == 0) {
      throw ConnectionLost(LastError());
    }
    while (PQflush(connection) == 1) Await(POLLIN | POLLOUT);
    Result first(nullptr, PQclear);
    while (true) {
      while (PQisBusy(connection) != 0) Await(POLLIN);
      Result next(PQgetResult(connection), PQclear);
      if (!next) return first;
      if (!first) first = std::move(next);
    }
  }

  void Await(short events) {
    pollfd socket{.fd = PQsocket(connection_.get()), .events = events};
    if (socket.fd < 0) throw ConnectionLost(LastError());
    constexpr std::chrono::milliseconds kSlice(50);
    int ready = 0;
    for (auto left = longest_silence_; ready == 0 && left.count() > 0; left -= kSlice) {
      if (IsWorkCancelled()) {
        connection_.reset();
        throw WorkCancelled();
      }
      ready = poll(&socket, 1, static_cast<int>(std::min(left, kSlice).count()));
      if (ready < 0 && errno == EINTR) ready = 0;
    }
    if (ready <= 0) {
      connection_.reset();
      throw StoreError(
          fmt::format("the server gave no answer in {:g} s", longest_silence_.count() / 1000.0));
    }
    if (PQconsumeInput(connection_.get()) == 0) throw ConnectionLost(LastError());
  }

  std::chrono::milliseconds timeout_;
  std::chrono::milliseconds longest_silence_;
  std::unique_ptr<PGconn, decltype(&PQfinish)> connection_{nullptr, PQfinish};
};

}  // namespace

std::unique_ptr<SqlConnection> ConnectToPostgres(const std::string& url, StoreAccess access,
                                                 std::chrono::milliseconds timeout) {
  return std::make_unique<PostgresConnection>(url, access, timeout);
}

}  // namespace evenphase
