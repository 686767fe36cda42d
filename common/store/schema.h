#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "common/store/sql.h"

namespace evenphase {

// The statements that lead from one format to the next, in SQL that both databases take.
using Migration = std::vector<std::string>;

// [0] makes format 1 of an empty database. The list only grows, and a released step never changes.
// A reader does not migrate, as its file may be read-only, so a step adds to what is there and
// reading must work without it.
std::span<const Migration> Migrations();

// Brings the database to the last format, in one transaction. For kRead it only checks. Throws
// InputError, with nothing changed, for a newer format or for a database that is not a store.
void PrepareSchema(SqlConnection& sql, StoreAccess access, std::span<const Migration> migrations);

std::int64_t StoredFormat(SqlConnection& sql);

// A newer release may have migrated the store since it was opened. Throws ConnectionLost if so.
void RequireOurFormat(SqlConnection& sql);

}  // namespace evenphase
