#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <memory>
#include <string>

#include "common/base/scratch_folder.h"
#include "common/history/utc.h"
#include "common/store/sql.h"

namespace evenphase {

inline constexpr std::int64_t kSecond = kNanosecondsPerSecond;
inline constexpr std::int64_t kDay = kNanosecondsPerDay;
inline constexpr std::int64_t kMarch = 1'772'323'200 * kSecond;  // 2026-03-01
// Long enough for a busy machine.
inline constexpr std::chrono::seconds kPatience(60);

// Complete, and with a frequency alone.
Interval PlainInterval(IntervalKind kind, std::int64_t start_ns);
Event PlainEvent(EventKind kind, std::int64_t start_ns, double seconds = 0.1);

// Stream "north", with every field of format 1 in use. format1.sql holds these very rows, so they
// never change.
StoreBatch Format1Rows();
void ExpectFormat1Rows(Store& store);

// The message of the StoreError that `action` throws, or "no error".
std::string StoreErrorOf(const std::function<void()>& action);

// Gives each test an empty place for a store, in the database that its parameter names.
class StoreTest : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override;

  bool IsPostgres() const { return GetParam() == "postgres"; }
  std::unique_ptr<Store> Open(StoreAccess access = StoreAccess::kWrite) const {
    return OpenStore(location, access, kPatience);
  }
  std::unique_ptr<SqlConnection> Connect() const {
    return ConnectToSql(location, StoreAccess::kWrite, kPatience);
  }
  std::int64_t RowsIn(const std::string& table) const;

  ScratchFolder folder;
  std::string location;
};

class SqliteStoreTest : public StoreTest {};
class PostgresStoreTest : public StoreTest {};

}  // namespace evenphase
