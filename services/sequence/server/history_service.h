#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "common/store/store.h"
#include "evenphase/v1/history.grpc.pb.h"
#include "services/sequence/server/live_feeds.h"

namespace evenphase {

class HistoryService final : public v1::HistoryService::Service {
 public:
  // `location` is a path or a URL, and absent without a store.
  HistoryService(std::optional<std::string> location, LiveFeeds& feeds)
      : location_(std::move(location)), feeds_(feeds) {}

  grpc::Status ListStoredStreams(grpc::ServerContext* context,
                                 const v1::ListStoredStreamsRequest* request,
                                 v1::ListStoredStreamsResponse* response) override;
  grpc::Status ListIntervals(grpc::ServerContext* context, const v1::ListIntervalsRequest* request,
                             v1::ListIntervalsResponse* response) override;
  grpc::Status ListEvents(grpc::ServerContext* context, const v1::ListEventsRequest* request,
                          v1::ListEventsResponse* response) override;
  grpc::Status ReadEvent(grpc::ServerContext* context, const v1::ReadEventRequest* request,
                         grpc::ServerWriter<v1::ReadEventResponse>* writer) override;
  grpc::Status ExportEvent(grpc::ServerContext* context, const v1::ExportEventRequest* request,
                           grpc::ServerWriter<v1::ExportEventResponse>* writer) override;
  grpc::Status WatchEvents(grpc::ServerContext* context, const v1::WatchEventsRequest* request,
                           grpc::ServerWriter<v1::WatchEventsResponse>* writer) override;
  grpc::Status WatchIntervals(grpc::ServerContext* context,
                              const v1::WatchIntervalsRequest* request,
                              grpc::ServerWriter<v1::WatchIntervalsResponse>* writer) override;

 private:
  // Runs `read` on a connection of its own, so that none is ever stale or waits for another.
  grpc::Status WithStore(const std::function<grpc::Status(Store&)>& read);
  // The same in a slot of its own.
  grpc::Status Query(grpc::ServerContext& context, const google::protobuf::MessageLite& request,
                     const std::function<grpc::Status(Store&)>& read);
  grpc::Status FindEvent(const std::string& stream, int kind, std::int64_t start_unix_ns,
                         Event& event);

  std::optional<std::string> location_;
  LiveFeeds& feeds_;
};

}  // namespace evenphase
