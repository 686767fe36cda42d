#include "services/sequence/server/history_service.h"

#include <algorithm>
#include <limits>
#include <set>

#include "common/base/cancellation.h"
#include "common/base/error.h"
#include "common/base/text.h"
#include "common/export/comtrade_export.h"
#include "common/rpc/heavy_calls.h"
#include "common/rpc/status.h"
#include "services/sequence/server/history_proto.h"

namespace evenphase {
namespace {

constexpr int kLongestPage = 5000;

grpc::Status Refusal(grpc::StatusCode code, const std::string& cause, const std::string& remedy) {
  return {code, Describe({.cause = cause, .remedy = remedy})};
}

std::string StreamName(const std::string& name) {
  if (!name.empty()) return name;
  throw InputError({.field = "stream",
                    .cause = "it is not set",
                    .remedy = "give a name from ListStoredStreams"});
}

TimeRange FromProto(const v1::TimeRange& message) {
  TimeRange range;
  if (message.has_from_unix_ns()) range.from_unix_ns = message.from_unix_ns();
  if (message.has_to_unix_ns()) range.to_unix_ns = message.to_unix_ns();
  if (range.from_unix_ns && range.to_unix_ns && *range.from_unix_ns > *range.to_unix_ns) {
    throw InputError(
        {.field = "range", .cause = "it ends before it starts", .remedy = "swap its two times"});
  }
  return range;
}

// `most` is about what fits a reply, so that few rows are read in vain.
PageRequest ToPage(int size, const std::string& token, int most) {
  if (size < 0) {
    throw InputError({.field = "page_size",
                      .cause = "it is negative",
                      .remedy = "give a number of rows, or 0 for 1000"});
  }
  return {.size = std::min(size == 0 ? PageRequest().size : size, most), .token = token};
}

// Returns the next token. Only the store can make one, so a page that is too large is read again.
template <typename Message, typename Read, typename Convert>
std::string FillPage(PageRequest request, const Read& read, const Convert& convert,
                     google::protobuf::RepeatedPtrField<Message>& messages) {
  constexpr std::size_t kMostBytes = 4'000'000;
  constexpr std::size_t kFramingBytes = 4;
  while (true) {
    StopIfCancelled();
    const auto page = read(request);
    messages.Clear();
    std::size_t bytes = 0;
    for (const auto& row : page.rows) {
      Message message = convert(row);
      bytes += message.ByteSizeLong() + kFramingBytes;
      if (bytes > kMostBytes && !messages.empty()) break;
      messages.Add(std::move(message));
    }
    if (messages.size() == std::ssize(page.rows)) return page.next_token;
    request.size = messages.size();
  }
}

// Tells a mistyped name from a time in which nothing happened.
grpc::Status RequireStream(Store& store, const std::string& name) {
  std::vector<std::string> names;
  for (StoredStream& stream : store.Streams()) names.push_back(std::move(stream.name));
  if (std::ranges::count(names, name) > 0) return grpc::Status::OK;
  return Refusal(grpc::StatusCode::NOT_FOUND, "the store has no stream " + Quote(name),
                 names.empty() ? "it is empty, so check that the edge agent is running"
                               : SuggestFrom(name, names));
}

}  // namespace

grpc::Status HistoryService::WithStore(const std::function<grpc::Status(Store&)>& read) {
  if (!location_) {
    return Refusal(grpc::StatusCode::FAILED_PRECONDITION, "this service has no store",
                   "start it with --store, or set `location` in the site's [store]");
  }
  std::unique_ptr<Store> store;
  try {
    store = OpenStore(*location_, StoreAccess::kRead);
    return read(*store);
  } catch (const InputError& error) {
    if (store) throw;
    return {grpc::StatusCode::UNAVAILABLE, error.what()};  // No fault of the caller's.
  } catch (const StoreError& error) {
    return {grpc::StatusCode::UNAVAILABLE, error.what()};
  }
}

grpc::Status HistoryService::Query(grpc::ServerContext& context,
                                   const google::protobuf::MessageLite& request,
                                   const std::function<grpc::Status(Store&)>& read) {
  return RunHeavyCall(HeavyWork::kQuery, context, request, [&] { return WithStore(read); });
}

grpc::Status HistoryService::FindEvent(const std::string& stream, int kind,
                                       std::int64_t start_unix_ns, Event& event) {
  return WithStore([&](Store& store) {
    EventQuery query;
    query.stream = StreamName(stream);
    query.kinds = {ToEventKind(kind, "kind")};
    query.range.from_unix_ns = start_unix_ns;
    if (start_unix_ns < std::numeric_limits<std::int64_t>::max())
      query.range.to_unix_ns = start_unix_ns + 1;
    query.with_waveforms = true;
    Page<Event> page = store.ReadEvents(query, {.size = 1});
    if (page.rows.empty()) {
      return Refusal(grpc::StatusCode::NOT_FOUND,
                     "the store has no such event of stream " + Quote(stream),
                     "copy stream, kind and start_time_unix_ns from ListEvents, to the last digit");
    }
    event = std::move(page.rows.front());
    return grpc::Status();
  });
}

grpc::Status HistoryService::ListStoredStreams(grpc::ServerContext* context,
                                               const v1::ListStoredStreamsRequest* request,
                                               v1::ListStoredStreamsResponse* response) {
  return Query(*context, *request, [&](Store& store) {
    for (const StoredStream& stream : store.Streams()) {
      v1::StoredStream& out = *response->add_streams();
      out.set_name(stream.name);
      out.set_first_time_unix_ns(stream.first_unix_ns);
      out.set_last_time_unix_ns(stream.last_unix_ns);
    }
    return grpc::Status();
  });
}

grpc::Status HistoryService::ListIntervals(grpc::ServerContext* context,
                                           const v1::ListIntervalsRequest* request,
                                           v1::ListIntervalsResponse* response) {
  return Query(*context, *request, [&](Store& store) {
    IntervalQuery query;
    query.stream = StreamName(request->stream());
    if (request->kind() != v1::INTERVAL_KIND_UNSPECIFIED)
      query.kind = ToIntervalKind(request->kind(), "kind");
    query.range = FromProto(request->range());
    query.with_spectra = request->include_spectra() && query.kind != IntervalKind::kTenSeconds;
    const IntervalParts parts = ChooseParts(request->quantities(), query.with_spectra);
    response->set_next_page_token(FillPage(
        ToPage(request->page_size(), request->page_token(),
               query.with_spectra ? 200 : kLongestPage),
        [&](const PageRequest& page) { return store.ReadIntervals(query, page); },
        [&](const Interval& interval) { return ToProto(query.stream, interval, parts); },
        *response->mutable_intervals()));
    return response->intervals().empty() ? RequireStream(store, query.stream) : grpc::Status();
  });
}

grpc::Status HistoryService::ListEvents(grpc::ServerContext* context,
                                        const v1::ListEventsRequest* request,
                                        v1::ListEventsResponse* response) {
  return Query(*context, *request, [&](Store& store) {
    EventQuery query;
    query.stream = StreamName(request->stream());
    for (const int kind : request->kinds()) query.kinds.push_back(ToEventKind(kind, "kinds"));
    query.range = FromProto(request->range());
    response->set_next_page_token(FillPage(
        ToPage(request->page_size(), request->page_token(), kLongestPage),
        [&](const PageRequest& page) { return store.ReadEvents(query, page); },
        [&](const Event& event) { return ToProto(query.stream, event); },
        *response->mutable_events()));
    return response->events().empty() ? RequireStream(store, query.stream) : grpc::Status();
  });
}

grpc::Status HistoryService::ReadEvent(grpc::ServerContext* context,
                                       const v1::ReadEventRequest* request,
                                       grpc::ServerWriter<v1::ReadEventResponse>* writer) {
  return RunHeavyCall(HeavyWork::kQuery, *context, *request, [&] {
    Event event;
    grpc::Status found =
        FindEvent(request->stream(), request->kind(), request->start_time_unix_ns(), event);
    if (!found.ok()) return found;
    v1::ReadEventResponse response;
    *response.mutable_event() = ToProto(request->stream(), event);
    if (!writer->Write(response)) return grpc::Status::CANCELLED;
    for (v1::WaveformPart& part : ToWaveformParts(event)) {
      *response.mutable_waveform() = std::move(part);
      if (!writer->Write(response)) return grpc::Status::CANCELLED;
    }
    return grpc::Status::OK;
  });
}

grpc::Status HistoryService::ExportEvent(grpc::ServerContext* context,
                                         const v1::ExportEventRequest* request,
                                         grpc::ServerWriter<v1::ExportEventResponse>* writer) {
  return RunHeavyCall(HeavyWork::kQuery, *context, *request, [&] {
    Event event;
    grpc::Status found =
        FindEvent(request->stream(), request->kind(), request->start_time_unix_ns(), event);
    if (!found.ok()) return found;
    if (event.waveform.empty()) {
      return Refusal(grpc::StatusCode::FAILED_PRECONDITION,
                     "the store has this event without its waveform",
                     "check keep_waveforms_days, and the log for dropped history");
    }
    constexpr std::size_t kPartBytes = 1U << 20U;
    for (const auto& [name, bytes] : ToComtrade(event, request->stream())) {
      v1::ExportEventResponse response;
      response.set_file_name(name);
      for (std::size_t first = 0; first < bytes.size(); first += kPartBytes) {
        response.set_data(bytes.substr(first, kPartBytes));
        if (!writer->Write(response)) return grpc::Status::CANCELLED;
      }
    }
    return grpc::Status::OK;
  });
}

grpc::Status HistoryService::WatchEvents(grpc::ServerContext* context,
                                         const v1::WatchEventsRequest* request,
                                         grpc::ServerWriter<v1::WatchEventsResponse>* writer) {
  return feeds_.events.Watch(
      request->stream(), *context, *writer,
      [](const v1::Event& event, auto& response) { *response.mutable_event() = event; });
}

grpc::Status HistoryService::WatchIntervals(
    grpc::ServerContext* context, const v1::WatchIntervalsRequest* request,
    grpc::ServerWriter<v1::WatchIntervalsResponse>* writer) {
  IntervalParts parts;
  grpc::Status checked = CatchAsStatus([&] {
    parts = ChooseParts(request->quantities(), request->include_spectra());
    for (const int kind : request->kinds()) ToIntervalKind(kind, "kinds");
  });
  if (!checked.ok()) return checked;
  return feeds_.intervals.Watch(
      request->stream(), *context, *writer,
      [&](const v1::Interval& interval, auto& response) {
        *response.mutable_interval() = interval;
        KeepParts(parts, *response.mutable_interval());
      },
      [&](const v1::Interval& interval) {
        return request->kinds().empty() ||
               std::ranges::count(request->kinds(), interval.kind()) > 0;
      });
}

}  // namespace evenphase
