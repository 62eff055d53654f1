/** What follows the table `messages` in a dissector. It needs no bit operators, so it runs on Lua 5.2 to 5.4. */
export const LUA_RUNTIME = `
local proto = Proto(PROTOCOL, "ote-runtime messages")
local message_field = ProtoField.string(PROTOCOL .. ".message", "Message")
local too_short = ProtoExpert.new(PROTOCOL .. ".too_short", "Too short for its layout", expert.group.MALFORMED, expert.severity.ERROR)
local fields = { message_field }

local function byte_at(place, i)
  if place.order == "little" then return place.word - 1 - i end
  if place.order == "word-swapped" then return place.word - 2 - i + 2 * (i % 2) end
  return i
end

-- Up to 53 bits, from \`skip\` bits into the place, which lies \`shift\` bits further on in an array.
local function read(data, place, shift, skip, count)
  local origin, bit, raw = math.floor((place.bit + shift) / 8), (place.bit + shift) % 8 + place.msb + skip, 0
  local last = bit + count
  while bit < last do
    local room = 8 - bit % 8
    local taken = math.min(room, last - bit)
    local byte = data:byte(origin + byte_at(place, math.floor(bit / 8)) + 1)
    raw, bit = raw * 2 ^ taken + math.floor(byte / 2 ^ (room - taken)) % 2 ^ taken, bit + taken
  end
  return math.floor(raw)
end

local function signed(raw, bits)
  return raw >= 2 ^ (bits - 1) and math.floor(raw - 2 ^ bits) or raw
end

local function octets(data, place, shift, count)
  local bytes = {}
  for i = 1, count do bytes[i] = string.char(read(data, place, shift, 8 * (i - 1), 8)) end
  return table.concat(bytes)
end

-- The high part, which has the sign, and the low 32 bits.
local function halves(data, e, shift)
  local low_bits = e.bits > 32 and 32 or 0
  local high = read(data, e, shift, 0, e.bits - low_bits)
  if e.signed then high = signed(high, e.bits - low_bits) end
  if low_bits == 0 then return math.floor(high / 2 ^ 32), math.floor(high % 2 ^ 32) end
  return high, read(data, e, shift, e.bits - 32, 32)
end

local function number(data, e, shift)
  if e.float then return (Struct.unpack(e.bits == 32 and ">f" or ">d", octets(data, e, shift, e.bits / 8))) end
  local high, low = halves(data, e, shift)
  return high * 2 ^ 32 + low
end

local decoders = {
  bool = function(data, e, shift) return number(data, e, shift) ~= 0 end,
  integer = function(data, e, shift)
    if e.bits <= 32 then return math.floor(number(data, e, shift)) end
    local high, low = halves(data, e, shift)
    return (e.signed and Int64 or UInt64).new(low, math.floor(high % 2 ^ 32))
  end,
  number = function(data, e, shift)
    local raw, sum = number(data, e, shift), 0
    if not e.coefficients then return raw end
    for power, coefficient in ipairs(e.coefficients) do sum = sum + coefficient * raw ^ (power - 1) end
    return sum
  end,
  bcd = function(data, e, shift)
    local raw, value, weight = read(data, e, shift, 0, e.bits), 0, 1
    while raw > 0 do
      if raw % 16 > 9 then return 0 / 0 end
      raw, value, weight = math.floor(raw / 16), value + raw % 16 * weight, weight * 10
    end
    return value
  end,
  bisci16 = function(data, e, shift)
    return signed(read(data, e, shift, 0, 12), 12) * 16 ^ read(data, e, shift, 12, 4)
  end,
  float1750a = function(data, e, shift)
    local fraction = signed(read(data, e, shift, 0, 24), 24) * 2 ^ (e.bits - 32) + read(data, e, shift, 32, e.bits - 32)
    return fraction * 2 ^ (signed(read(data, e, shift, 24, 8), 8) - (e.bits - 9))
  end,
  text = function(data, e, shift)
    local text = octets(data, e, shift, e.bits / 8)
    text = text:sub(1, (text:find("\\0", 1, true) or #text + 1) - 1)
    if not e.latin1 then return text end
    return (text:gsub("[\\128-\\255]", function(c) return string.char(192 + math.floor(c:byte() / 64), 128 + c:byte() % 64) end))
  end,
  bytes = function(data, e, shift, count) return octets(data, e, shift, count or e.bits / 8) end,
}

for _, message in ipairs(messages) do
  for _, e in ipairs(message.elements) do
    local filter = PROTOCOL .. "." .. e.filter
    local kind = ({ bool = "bool", text = "string", bytes = "bytes" })[e.kind] or "double"
    if e.kind == "integer" then
      e.field = ProtoField[(e.signed and "int" or "uint") .. (e.bits > 32 and "64" or "32")](filter, e.name, base.DEC, e.labels)
    else
      e.field = ProtoField[kind](filter, e.name)
    end
    fields[#fields + 1] = e.field
  end
end
proto.fields = fields
proto.experts = { too_short }

local function matches(message, data)
  if #data < message.shown_by then return false end
  for _, test in ipairs(message.tests) do
    local raw = number(data, test, 0)
    if raw < test.min or raw > test.max or test.but[raw] then return false end
  end
  return true
end

-- The most specific come first. Among equals, only the length is left to go by.
local function choose(data, is_on)
  local best = {}
  for _, message in ipairs(messages) do
    if best[1] and message.specificity < best[1].specificity then break end
    if is_on(message) and matches(message, data) then best[#best + 1] = message end
  end
  if #best <= 1 then return best[1] end
  local fitting = {}
  for _, message in ipairs(best) do
    if message.size == #data then fitting[#fitting + 1] = message end
  end
  return #fitting == 1 and fitting[1] or nil
end

local function add(tree, range, data, e, count, depth, shift, index)
  local array = e.arrays[depth]
  if array then
    for i = 0, (depth == 1 and count or array.length) - 1 do
      add(tree, range, data, e, nil, depth + 1, shift + i * array.stride, index .. "[" .. i .. "]")
    end
  elseif count ~= 0 then
    local first = math.floor((e.bit + shift + (e.word > 0 and 0 or e.msb)) / 8)
    local last = e.word > 0 and first + e.word or math.ceil((e.bit + shift + e.msb + (count and 8 * count or e.bits)) / 8)
    local item = tree:add(e.field, range:range(first, last - first), decoders[e.kind](data, e, shift, count))
    if e.units then item:append_text(" " .. e.units) end
    if index ~= "" then item:append_text("  " .. index) end
  end
end

local function dissect(range, pinfo, tree, is_on)
  local data = range:len() > 0 and range:tvb():raw() or ""
  local message = choose(data, is_on)
  if not message then return 0 end
  pinfo.cols.protocol, pinfo.cols.info = "OTE", message.name
  local subtree, tail = tree:add(proto, range), message.tail
  subtree:set_text(message.name)
  subtree:add(message_field, message.name):set_generated()
  local count = tail and #data * 8 >= tail.start and number(data, tail, 0) or 0
  if tail and (count > tail.most or #data * 8 < tail.start + count * tail.stride) or not tail and #data < message.size then
    subtree:add_proto_expert_info(too_short)
  else
    for _, e in ipairs(message.elements) do add(subtree, range, data, e, e.in_tail and count or nil, 1, 0, "") end
  end
  return range:len()
end

local known_ports = {}
function proto.dissector(tvb, pinfo, tree)
  if tvb:len() == 0 then return 0 end
  return dissect(tvb(), pinfo, tree, function(message)
    return message.ports and (message.ports[pinfo.dst_port] or not known_ports[pinfo.dst_port])
  end)
end

local udp = DissectorTable.get("udp.port")
udp:add_for_decode_as(proto)
for _, message in ipairs(messages) do
  for port in pairs(message.ports or {}) do known_ports[port] = true end
end
for port in pairs(known_ports) do udp:add(port, proto) end
if not next(known_ports) then
  proto:register_heuristic("udp", function(tvb, pinfo, tree)
    return tvb:len() > 0 and dissect(tvb(), pinfo, tree, function(message)
      return message.ports and (#message.tests > 0 or message.size == tvb:len())
    end) > 0
  end)
end

-- The 1553 transfers of a recording: "OTE", 1, length, bus, block status, duration, and then the words.
local bus = Proto(PROTOCOL .. "_1553", "ote-runtime 1553 transfer")
function bus.dissector(tvb, pinfo, tree)
  if tvb:len() < 18 or tvb(0, 4):uint() ~= 0x4F544501 then return 0 end
  local status, command, size = tvb(10, 2), tvb(16, 2), 8 + tvb(4, 4):uint()
  local has_error = status:bitfield(3, 1) + status:bitfield(5, 2) + status:bitfield(10, 3) > 0
  pinfo.cols.protocol = "1553"
  pinfo.cols.info = string.format("RT %d %s SA %d%s", command:bitfield(0, 5), command:bitfield(5, 1) == 1 and "T" or "R", command:bitfield(6, 5), has_error and ", error" or "")
  local is_paired, is_mode = status:bitfield(4, 1) == 1, command:bitfield(6, 5) % 31 == 0
  local words = is_mode and command:bitfield(11, 1) or (command:bitfield(11, 5) + 31) % 32 + 1
  local from = 18 + (is_paired and 4 or 2 * command:bitfield(5, 1))
  if has_error or words == 0 or from + 2 * words > size then return size end
  local function target(word) return is_mode and word:uint() or word:bitfield(0, 11) * 32 end
  dissect(tvb(from, 2 * words), pinfo, tree, function(message)
    return message.target == target(command) or is_paired and message.target == target(tvb(18, 2))
  end)
  return size
end
DissectorTable.get("ethertype"):add(0x88B5, bus)
`;
