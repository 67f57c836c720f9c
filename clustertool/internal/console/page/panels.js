// The nodes, the findings and the rankings.
"use strict";

const nothing = (text) => el("p.empty", {}, text);

function nodeCard(view, node) {
  const share = node.max_memory_bytes ? node.memory_bytes / node.max_memory_bytes : 0;
  const memory = size(node.memory_bytes) + (node.max_memory_bytes ? ` of ${size(node.max_memory_bytes)}` : "");
  const lag = node.lag_bytes === undefined ? "" : ` · lag ${size(node.lag_bytes)}`;
  const figures = `${count(node.requests_per_second)} req/s · ${count(node.keys)} keys${lag}`;
  return el(`li.node.${node.role}${node.trouble ? ".troubled" : ""}`, { title: `${node.id}\n${figures}\n${memory}`, style: hue(view.shards.get(node.shard)) },
    el("p.name", {}, badge(view.shards.get(node.shard)), el("span.addr", {}, node.addr), el("span.role", {}, node.trouble ?? node.role)),
    node.reachable && [
      el("p.figures", {}, figures),
      el("p.memory", {}, node.max_memory_bytes > 0 && meter(share, share >= 0.9 ? ".bad" : share >= 0.75 ? ".warn" : ""), el("span", {}, memory)),
    ]);
}

function drawZones(view) {
  const words = view.filter.toLowerCase().split(/\s+/);
  const shown = view.model.nodes.filter((node) => {
    const text = [node.addr, node.id, node.zone, node.role, node.trouble].join(" ").toLowerCase();
    return (!view.selected || node.shard === view.selected) && words.every((word) => text.includes(word));
  });
  const zones = [...new Set(shown.map((node) => node.zone))].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  byId("zones").classList.toggle("many", shown.length > 24);
  byId("zones").classList.toggle("few-zones", zones.length < 3);
  show(byId("zones"), zones.length === 0 ? [nothing("No node matches.")] : zones.map((zone) => {
    const nodes = shown.filter((node) => node.zone === zone).sort((a, b) => !a.trouble - !b.trouble);
    const primaries = nodes.filter((node) => node.role === "primary" && node.reachable).length;
    return el("div.zone", {},
      el("h3", {}, el("span", {}, zone), el("span.muted", {}, `${plural(nodes.length, "node")} · ${primaries} ${primaries === 1 ? "primary" : "primaries"}`)),
      el("ul", {}, nodes.map((node) => nodeCard(view, node))));
  }));
}

function drawFindings({ model }) {
  const finding = (kind, text, remedy) => el(`li.${kind}`, {}, el("span.kind", {}, kind), el("p", {}, text), remedy && el("p.remedy", {}, remedy));
  const items = [
    ...model.problems.map((problem) => finding("problem", problem.text, problem.remedy)),
    ...model.warnings.map((warning) => finding("warning", warning)),
    ...model.notes.map((note) => finding("note", note)),
  ];
  show(byId("findings"), [items.length ? el("ul", {}, items) : nothing("No problem and no warning.")]);
}

// drawTable takes columns as [title, classes, the content for an item].
function drawTable(id, items, empty, columns) {
  show(byId(id), [items.length === 0 ? nothing(empty) : el("table", {},
    el("thead", {}, el("tr", {}, columns.map(([title, classes]) => el(`th${classes}`, { scope: "col" }, title)))),
    el("tbody", {}, items.map((item) => el("tr", {}, columns.map(([, classes, content]) => {
      const value = content(item);
      return el(`td${classes}`, classes.includes(".text") ? { title: value } : {}, value);
    })))))]);
}

function drawRankings({ model, shards }) {
  const shard = ["Shard", "", (item) => badge(shards.get(item.shard))];
  const rate = (items) => ["Req/s", ".number", (item) => [meter(item.requests_per_second / Math.max(1, items[0].requests_per_second)), el("span.rate", {}, count(item.requests_per_second))]];
  const time = ["Time", ".muted", (item) => clock(item.time)];
  const orWhyNot = (part, empty) => model.notes.find((note) => note.includes(part)) ?? empty;

  drawTable("hot-keys", model.hot_keys, orWhyNot("hot keys", "No key stands out."), [["Key", ".text.code", (k) => k.key], shard, rate(model.hot_keys)]);
  drawTable("hot-slots", model.hot_slots, orWhyNot("hot keys", "No slot stands out."), [["Slot", ".code", (s) => s.slot], shard, rate(model.hot_slots)]);
  drawTable("clients", model.clients, orWhyNot("clients", "No client is busy."), [
    ["Client", ".text.code", (c) => c.name || c.addr], ["Node", ".muted", (c) => c.node], ["Last", ".code", (c) => c.command], rate(model.clients),
  ]);
  drawTable("slow-log", model.slow_log, orWhyNot("slow log", "No slow command."), [
    time, ["Took", ".number", (c) => micros(c.microseconds)], ["Command", ".text.code", (c) => c.command], ["Node", ".muted", (c) => c.node],
  ]);
  drawTable("events", model.events, "No election and no move.", [
    time, ["Kind", "", (e) => el(`span.kind.${e.kind}`, {}, e.kind)], ["Event", ".text", (e) => e.text],
  ]);
}
