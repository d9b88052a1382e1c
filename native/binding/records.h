#pragma once

#include <node_api.h>

#include <cstdint>

#include "core/operation.h"

namespace ringio {

inline double field(const double* record, Field name) {
  return record[value(name)];
}

// Fills `operation` from record `index` of a batch and its entries in `payloads`. Addresses are taken
// here, at the last moment, so that a view which was transferred or shrunk since the call is seen. Gives
// false for that.
bool readRecord(napi_env env, const double* record, napi_value payloads, std::uint32_t index,
                Operation& operation);

// The Buffer or string of a whole-file read; null if it cannot be made.
napi_value contentsOf(napi_env env, const Operation& operation);

void writeReply(const Operation& operation, double* reply);

}  // namespace ringio
