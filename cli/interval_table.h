#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "cli/table_writer.h"
#include "common/history/interval.h"

// Rows of intervals. Call the Write...Header of a table first, so that it has one without rows too.
namespace evenphase {

// Of 3 s, 10 min or 2 h. A value such as va_v comes with va_min_v and va_max_v.
void WriteIntervalHeader(TableWriter& table, IntervalKind kind);
void WriteIntervalRow(TableWriter& table, const Interval& interval);

// Of 10 s.
void WriteFrequencyHeader(TableWriter& table);
void WriteFrequencyRow(TableWriter& table, const Interval& interval);

enum class SpectrumPart { kHarmonics, kInterharmonics };

// The value of --channels, as places in kSpectrumNames. No names mean va to ic. Throws InputError.
std::vector<std::size_t> SpectrumChannels(const std::vector<std::string>& names);
void AddChannelsFlag(Command& command, std::vector<std::string>& names);

// A row for each channel and order. The interharmonics between orders 2 and 3 have order 2.5.
void WriteSpectraHeader(TableWriter& table);
void WriteIntervalSpectra(TableWriter& table, const Interval& interval, SpectrumPart part,
                          const std::vector<std::size_t>& channels);

}  // namespace evenphase
