-- Sends each request of a file once. A request is its length in eight digits, then its bytes.
-- Arguments: the file, and requests a second or 0 for as many as the server takes.
local ffi = require("ffi")
ffi.cdef("typedef struct { long seconds; long micros; } moment; int gettimeofday(moment *now, void *zone);")

local moment = ffi.new("moment")
local function now()
  ffi.C.gettimeofday(moment, nil)
  return tonumber(moment.seconds) * 1000 + tonumber(moment.micros) / 1000
end

local file, startedAt, isChecked, isSpent

function init(args)
  file = assert(io.open(args[1], "rb"))
  local rate, slots = tonumber(args[2]), 0
  if rate > 0 then
    delay = function()
      slots = slots + 1
      return math.max(0, math.floor((startedAt or now()) + slots * 1000 / rate - now()))
    end
  end
end

function request()
  -- wrk asks for one request to look at, which it never sends.
  if not isChecked then
    isChecked = true
    return wrk.format("GET", "/readyz")
  end
  if not startedAt then
    startedAt = now()
    print(string.format("started %.0f", startedAt))
  end
  local length = file:read(8)
  if length then return file:read(tonumber(length)) end
  if not isSpent then
    isSpent = true
    print("all sent")
    io.stdout:flush()
  end
  -- With nothing left, the connection falls silent.
  return ""
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format("result %d %d %d %d", summary.requests, failed, latency:percentile(50), latency:percentile(99)))
end
