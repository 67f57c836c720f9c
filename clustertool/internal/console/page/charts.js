// The cluster's totals, each with its last minutes.
"use strict";

const chartWidth = 300, chartHeight = 56;

function chart(model, title, field, format, remark) {
  const points = model.history, now = points.at(-1);
  const minutes = Math.min(5, Math.max(1, Math.ceil((now.time_ms - points[0].time_ms) / 60e3)));
  const most = Math.max(...points.map((p) => p[field]));
  const x = (ms) => (chartWidth * (1 - (now.time_ms - ms) / (minutes * 60e3))).toFixed(1);
  const y = (value) => (chartHeight - 1 - ((chartHeight - 6) * value) / Math.max(most, 1)).toFixed(1);
  const line = points.map((p) => `${x(p.time_ms)},${y(p[field])}`).join(" ");
  const elections = model.events.filter((e) => e.kind === "election").map((e) => x(Date.parse(e.time))).filter((at) => at >= 0);
  return el("figure", {},
    el("figcaption", {}, el("span", {}, title), el("span", {}, `peak ${format(most)} in ${minutes} min`)),
    el("p", {}, el("strong", {}, format(now[field])), el("span", {}, remark)),
    svg("svg", { viewBox: `0 0 ${chartWidth} ${chartHeight}`, preserveAspectRatio: "none", "aria-hidden": true },
      svg("polygon", { points: `${x(points[0].time_ms)},${chartHeight} ${line} ${chartWidth},${chartHeight}` }),
      svg("polyline", { points: line }),
      elections.map((at) => svg("line", { x1: at, x2: at, y1: 0, y2: chartHeight }))));
}

function drawCharts(model) {
  const limit = model.totals.max_memory_bytes;
  show(byId("charts"), [
    chart(model, "Requests", "requests_per_second", count, "a second"),
    chart(model, "Memory", "memory_bytes", size, limit ? `of ${size(limit)}` : "no limit"),
    chart(model, "Keys", "keys", count, `in ${plural(model.shards.length, "shard")}`),
    chart(model, "Clients", "clients", count, `on ${plural(model.nodes.length, "node")}`),
  ]);
}
