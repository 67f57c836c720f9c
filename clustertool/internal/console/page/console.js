// Fetches the model, and answers the keyboard and the pointer.
"use strict";

const pollMillis = 1000;
const token = new URLSearchParams(location.search).get("token");

// view is the model, indexes of it, and what the operator has chosen.
const view = { model: null, shards: null, nodes: null, ranges: [], selected: null, cursor: null, filter: "", paused: false, fetching: false };

function drawState(state, summary) {
  show(byId("state"), [el(`span.state.${state}`, {}, state), el("span", {}, summary)]);
  document.title = `${state === "ok" ? "" : state.toUpperCase() + " · "}slotd ${view.model?.addr ?? ""}`;
}

function draw() {
  if (!view.model) return;
  byId("addr").textContent = view.model.addr;
  byId("clock").textContent = clock(view.model.time);
  drawCharts(view.model);
  drawSlotMap(view);
  drawZones(view);
  drawFindings(view);
  drawRankings(view);
}

async function poll() {
  setTimeout(poll, pollMillis);
  if (view.paused || view.fetching) return;
  let model;
  try {
    view.fetching = true;
    const response = await fetch("model", { headers: { Authorization: `Bearer ${token}` }, signal: AbortSignal.timeout(5 * pollMillis) });
    if (!response.ok) throw new Error(await response.text());
    model = await response.json();
  } catch (error) {
    document.body.classList.add("stale");
    drawState("unknown", `These figures are old, as clustertool console does not answer: ${error.message}`);
    return;
  } finally {
    view.fetching = false;
  }
  document.body.classList.remove("stale");
  const fresh = model.time !== view.model?.time;
  view.model = model;
  drawState(model.state, model.summary);
  if (!fresh) return;
  view.shards = new Map(model.shards.map((shard) => [shard.name, shard]));
  view.nodes = new Map(model.nodes.map((node) => [node.id, node]));
  view.ranges = rangesOf(model);
  if (!view.shards.has(view.selected)) view.selected = null;
  draw();
}

function choose(change) {
  Object.assign(view, change);
  draw();
}

function moveCursor(cursor) {
  view.cursor = cursor;
  if (view.model) drawSlotMap(view);
}

byId("theme").addEventListener("click", () => {
  const root = document.documentElement;
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = localStorage.theme = dark ? "light" : "dark";
});
byId("pause").addEventListener("click", () => byId("pause").setAttribute("aria-pressed", (view.paused = !view.paused)));
byId("filter").addEventListener("input", (event) => choose({ filter: event.target.value }));

byId("shards").addEventListener("click", (event) => {
  const name = event.target.closest("button")?.dataset.shard;
  if (name) choose({ selected: name === view.selected ? null : name });
});
byId("shards").addEventListener("keydown", (event) => {
  ({ ArrowRight: event.target.nextElementSibling, ArrowLeft: event.target.previousElementSibling })[event.key]?.focus();
});

byId("map").addEventListener("pointermove", (event) => {
  const track = event.target.closest(".track");
  if (!track) return;
  const box = track.getBoundingClientRect(), row = [...byId("map").children].indexOf(track.parentNode);
  moveCursor(row * rowSlots + Math.max(0, Math.min(rowSlots - 1, Math.floor((rowSlots * (event.clientX - box.left)) / box.width))));
});
byId("map").addEventListener("focus", () => moveCursor(view.cursor ?? 0));
byId("map").addEventListener("blur", () => moveCursor(null));
byId("map").addEventListener("pointerleave", () => moveCursor(null));
byId("map").addEventListener("keydown", (event) => {
  const at = view.cursor ?? 0, range = view.ranges.find((r) => r.last >= at);
  if (!range) return;
  const to = { ArrowRight: range.last + 1, ArrowLeft: range.first - 1, ArrowDown: at + rowSlots, ArrowUp: at - rowSlots, Home: 0, End: slotCount }[event.key];
  if (event.key === "Enter") choose({ selected: range.shard?.name ?? null });
  else if (to === undefined) return;
  else moveCursor(Math.max(0, Math.min(slotCount - 1, to)));
  event.preventDefault();
});

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const panel = document.querySelectorAll("section")[Number(event.key) - 1];
  if (event.key === "Escape") {
    byId("filter").value = "";
    byId("filter").blur();
    choose({ selected: null, filter: "" });
  } else if (event.target === byId("filter")) return;
  else if (event.key === "/") byId("filter").focus();
  else if (event.key === "p") byId("pause").click();
  else if (event.key === "t") byId("theme").click();
  else if (panel) panel.querySelector("[tabindex='0']").focus();
  else return;
  event.preventDefault();
});

if (localStorage.theme) document.documentElement.dataset.theme = localStorage.theme;
poll();
