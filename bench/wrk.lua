-- Posts each line of a file in turn, with the API keys in turn, and counts the answers that are errors.
local requests, place, threads = {}, 0, {}
failures = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for body in io.lines(args[1]) do
    local key = args[2 + #requests % (#args - 1)]
    table.insert(requests, wrk.format("POST", nil, { ["Content-Type"] = "application/json", ["X-API-Key"] = key }, body))
  end
end

function request()
  place = place % #requests + 1
  return requests[place]
end

function response(status, _, body)
  if status ~= 200 or body:find('"errors":[', 1, true) then failures = failures + 1 end
end

function done()
  print("Failures: " .. threads[1]:get("failures"))
end
