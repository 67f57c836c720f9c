-- Runs each program of ARGV, and returns for each what it has shown and how it has ended.
-- One that starts with "--" is only compiled.
local log

local function show(v, depth)
  local kind = type(v)
  if kind == 'number' then return string.format('%.17g', v) end
  if kind == 'string' then return '"' .. v .. '"' end
  if kind == 'nil' or kind == 'boolean' then return tostring(v) end
  if kind ~= 'table' or depth > 2 or v == _G then return kind end
  local fields = {}
  for key, value in pairs(v) do fields[#fields + 1] = show(key, depth + 1) .. '=' .. show(value, depth + 1) end
  table.sort(fields)
  return '{' .. table.concat(fields, ',') .. '}'
end

local function out(...)
  local values = {...}
  for i = 1, select('#', ...) do log[#log + 1] = show(values[i], 0) end
  log[#log + 1] = ';'
  return ...
end

-- clip keeps strings from doubling in loops.
local function clip(v)
  if type(v) == 'string' then return v:sub(1, 40) end
  return v
end

-- object has no elements, and shows each call of its metamethods. Each variant lacks a few.
local events = {'add', 'sub', 'mul', 'div', 'mod', 'pow', 'unm', 'concat', 'len', 'eq', 'lt', 'le', 'index', 'newindex', 'call'}
local handlers = {}
for i, event in ipairs(events) do
  handlers[i] = function(a, b, c)
    out(event, type(a), b, c)
    if event == 'lt' or event == 'le' or event == 'eq' then return #log % 3 == 0 and 1 or nil end
    return i, 'more'
  end
end
local metatables = {}
for variant = 0, 31 do
  local model = newproxy(true)
  for i, event in ipairs(events) do
    if (variant * 7 + i * i * 3 + variant * i) % 11 > 1 then getmetatable(model)['__' .. event] = handlers[i] end
  end
  metatables[variant] = model
end
local function object(variant, isProxy)
  return isProxy and newproxy(metatables[variant]) or setmetatable({}, getmetatable(metatables[variant]))
end

-- global gives nil for the names that programs use as variables, which the real globals would refuse.
local function global(_, name)
  if not name:find('^g%d') then return _G[name] end
end

local results = {}
for i, text in ipairs(ARGV) do
  log = {}
  local program, problem = loadstring(text, '=p')
  if not program or text:sub(1, 2) == '--' then
    out(problem)
  else
    setfenv(program, setmetatable({out = out, clip = clip, object = object, g1 = 7, g2 = 'g'}, {__index = global}))
    out(pcall(program, 3, 'v', nil, 0.5))
  end
  results[i] = table.concat(log, ' ')
end
return results
