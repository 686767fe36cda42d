#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "common/store/store.h"

namespace evenphase {

struct SqlBlob {
  std::string bytes;
};
using SqlValue = std::variant<std::monostate, std::int64_t, double, std::string, SqlBlob>;
using SqlRow = std::vector<SqlValue>;

struct SqlResult {
  std::vector<SqlRow> rows;
  std::int64_t changed = 0;  // By an INSERT, an UPDATE or a DELETE.
};

// The connection is of no more use, but a new one may work at once.
class ConnectionLost : public StoreError {
 public:
  using StoreError::StoreError;
};

enum class SqlLock {
  kRows,    // To write rows, beside other writers where the database allows it.
  kSchema,  // Keeps out every other writer.
};

// The pieces of SQL that the two databases spell differently.
struct SqlDialect {
  std::string_view now_ms;  // The database's clock, since 1970.
  // These end a SELECT, and lock its rows until the transaction ends. A row that one keeps, no
  // other can take, though it can be updated. Taking skips such a row, and keeping waits.
  std::string_view keep_row;
  std::string_view take_row;
};

// All that differs between SQLite and PostgreSQL. Its errors do not name the store: the caller
// adds that.
class SqlConnection {
 public:
  virtual ~SqlConnection() = default;

  // One statement, with $1, $2 and so on for the values.
  virtual SqlResult Run(const std::string& sql, const SqlRow& values = {}) = 0;
  virtual void Begin(SqlLock lock) = 0;
  virtual std::vector<std::string> Tables() = 0;
  virtual SqlDialect Dialect() const = 0;

  // Makes the settings that change the database, once it is known to be ours.
  virtual void SetUpForWriting() {}
  // Gives the room of deleted rows back to the file system.
  virtual void Shrink() {}
  // Rolls back the transactions of writers that have been silent for longer than the timeout.
  virtual void EndStalledWriters() {}
};

std::unique_ptr<SqlConnection> ConnectToSqlite(const std::string& path, StoreAccess access,
                                               std::chrono::milliseconds timeout);
std::unique_ptr<SqlConnection> ConnectToPostgres(const std::string& url, StoreAccess access,
                                                 std::chrono::milliseconds timeout);
// Chooses between the two.
std::unique_ptr<SqlConnection> ConnectToSql(const std::string& location, StoreAccess access,
                                            std::chrono::milliseconds timeout);

// Rolls back unless it is committed.
class Transaction {
 public:
  Transaction(SqlConnection& sql, SqlLock lock) : sql_(sql) { sql_.Begin(lock); }
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  ~Transaction() {
    try {
      if (open_) sql_.Run("ROLLBACK");
    } catch (...) {  // NOLINT(bugprone-empty-catch): a broken connection rolls back by itself.
    }
  }

  void Commit() {
    sql_.Run("COMMIT");
    open_ = false;
  }

 private:
  SqlConnection& sql_;
  bool open_ = true;
};

// SQLite lets any column hold any type.
template <typename Type>
const Type& As(const SqlValue& value) {
  const Type* typed = std::get_if<Type>(&value);
  if (typed == nullptr) throw StoreError("a column holds a value of the wrong type");
  return *typed;
}

}  // namespace evenphase
