#include "common/store/queries.h"

#include <vector>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

template <typename Query, typename Row>
void ForEachRow(Store& store, Page<Row> (Store::*read)(const Query&, const PageRequest&),
                const Query& query, const std::function<void(const Row&)>& visit) {
  PageRequest request{.size = 200};
  do {
    const Page<Row> page = (store.*read)(query, request);
    for (const Row& row : page.rows) visit(row);
    request.token = page.next_token;
  } while (!request.token.empty());
}

}  // namespace

void ForEachInterval(Store& store, const IntervalQuery& query,
                     const std::function<void(const Interval&)>& visit) {
  ForEachRow(store, &Store::ReadIntervals, query, visit);
}

void ForEachEvent(Store& store, const EventQuery& query,
                  const std::function<void(const Event&)>& visit) {
  ForEachRow(store, &Store::ReadEvents, query, visit);
}

StoredStream ChooseStream(Store& store, const std::optional<std::string>& name,
                          const std::string& field) {
  const std::vector<StoredStream> streams = store.Streams();
  if (streams.empty()) {
    throw InputError({.cause = "the store holds no stream",
                      .remedy = "fill it with evenphase import, or from a running site"});
  }
  std::vector<std::string> names;
  for (const StoredStream& stream : streams) {
    if (name ? stream.name == *name : streams.size() == 1) return stream;
    names.push_back(stream.name);
  }
  if (name) {
    throw InputError({.field = field,
                      .cause = "the store holds no stream " + Quote(*name),
                      .remedy = SuggestFrom(*name, names)});
  }
  throw InputError({.field = field,
                    .cause = "the store holds several streams",
                    .remedy = "name one of " + Join(names, ", ")});
}

}  // namespace evenphase
