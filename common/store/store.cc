#include "common/store/store.h"

#include <type_traits>

#include "common/base/error.h"
#include "common/store/rows.h"
#include "common/store/schema.h"

namespace evenphase {
namespace {

// Keeps a connection alive, and puts the store's name on errors.
class SqlStore final : public Store, public Leases, public ControlLedger {
 public:
  SqlStore(std::string location, StoreAccess access, std::chrono::milliseconds timeout)
      : location_(std::move(location)), access_(access), timeout_(timeout) {
    try {
      Connect();
    } catch (const InputError& error) {
      Problem problem = error.problem();
      problem.file = DescribeStore(location_);
      throw InputError(problem);
    } catch (const StoreError& error) {
      Fail(error);
    }
  }

  std::vector<std::string> Write(const StoreBatch& batch) override {
    return Call(WriteRows, batch);
  }

  std::vector<StoredStream> Streams() override {
    std::vector<StoredStream> streams;
    for (const StreamExtent& extent : Call(ReadExtents)) streams.push_back(extent.stream);
    return streams;
  }

  Page<Interval> ReadIntervals(const IntervalQuery& query, const PageRequest& page) override {
    return Call(ReadIntervalRows, query, page);
  }

  Page<Event> ReadEvents(const EventQuery& query, const PageRequest& page) override {
    return Call(ReadEventRows, query, page);
  }

  std::int64_t Prune(const Retention& retention, std::int64_t now_unix_ns) override {
    return Call(PruneRows, retention, now_unix_ns);
  }

  std::int64_t Erase(const std::string& stream, std::int64_t from_unix_ns,
                     std::int64_t to_unix_ns) override {
    return Call(EraseRows, stream, from_unix_ns, to_unix_ns);
  }

  std::vector<LeaseGrant> Acquire(const LeaseTerms& terms, const FencesByName& above,
                                  std::size_t most) override {
    return Call(AcquireLeases, terms, above, most);
  }

  std::vector<std::string> Renew(const LeaseTerms& terms, const FencesByName& held) override {
    return Call(RenewLeases, terms, held);
  }

  void Release(const std::string& kind, const FencesByName& held) override {
    Call(ReleaseLeases, kind, held);
  }

  std::vector<std::string> Orphans() override { return Call(ReadOrphans); }

  std::map<std::string, std::string> States() override { return Call(ReadControlStates); }

  void Record(const AuditEntry& entry, const StateChange& change) override {
    Call(WriteAuditEntry, entry, change);
  }

  Page<AuditEntry> ReadAudit(const std::string& stream, const PageRequest& page) override {
    return Call(ReadAuditRows, stream, page);
  }

 private:
  void Connect() {
    std::unique_ptr<SqlConnection> sql = ConnectToSql(location_, access_, timeout_);
    PrepareSchema(*sql, access_, Migrations());
    sql_ = std::move(sql);
  }

  // What was bad input at the start is now a fault of the store, and not of the caller's rows.
  void Reconnect() {
    sql_.reset();
    try {
      Connect();
    } catch (const InputError& error) {
      throw StoreError(error.what());
    }
  }

  [[noreturn]] void Fail(const StoreError& error) {
    sql_.reset();
    throw StoreError(DescribeStore(location_) + ": " + error.what());
  }

  // Every call is safe to repeat, so one that meets a stale connection gets a new one.
  template <typename Work, typename... Values>
  std::invoke_result_t<Work, SqlConnection&, const Values&...> Call(Work work,
                                                                    const Values&... values) {
    try {
      if (!sql_) Reconnect();
      try {
        return work(*sql_, values...);
      } catch (const ConnectionLost&) {
        Reconnect();
        return work(*sql_, values...);
      }
    } catch (const StoreError& error) {
      Fail(error);
    }
  }

  std::string location_;
  StoreAccess access_;
  std::chrono::milliseconds timeout_;
  std::unique_ptr<SqlConnection> sql_;  // Null after a failure.
};

}  // namespace

std::unique_ptr<Store> OpenStore(const std::string& location, StoreAccess access,
                                 std::chrono::milliseconds timeout) {
  return std::make_unique<SqlStore>(location, access, timeout);
}

std::unique_ptr<ControlLedger> OpenControlLedger(const std::string& location,
                                                 std::chrono::milliseconds timeout) {
  return std::make_unique<SqlStore>(location, StoreAccess::kWrite, timeout);
}

std::unique_ptr<Leases> OpenLeases(const std::string& location, std::chrono::milliseconds timeout) {
  return std::make_unique<SqlStore>(location, StoreAccess::kWrite, timeout);
}

}  // namespace evenphase
