// The map of the slots, the moves that are running, and the shards.
"use strict";

const slotCount = 16384, mapRows = 4, rowSlots = slotCount / mapRows;

function parseRange(text) {
  const [first, last = first] = text.split("-").map(Number);
  return { first, last };
}

// rangesOf returns every run of slots in order, with its shard if it has one.
function rangesOf(model) {
  const owned = model.shards.flatMap((shard) => shard.slots.map((text) => ({ ...parseRange(text), shard }))).sort((a, b) => a.first - b.first);
  const ranges = [];
  let next = 0;
  for (const range of [...owned, { first: slotCount }]) {
    if (range.first > next) ranges.push({ first: next, last: range.first - 1 });
    if (range.shard) ranges.push(range);
    next = range.last + 1;
  }
  return ranges;
}

const progressOf = (move) => (move.total_keys ? Math.min(1, move.keys / move.total_keys) : 0);

function drawSlotMap(view) {
  const { model, shards } = view;
  const rows = Array.from({ length: mapRows }, () => []);
  const place = ({ first, last }, classes, shard, label) => {
    for (let row = Math.floor(first / rowSlots); first <= last; first = ++row * rowSlots) {
      const length = Math.min(last + 1, (row + 1) * rowSlots) - first;
      const style = `${hue(shard)}; left: ${(100 * (first % rowSlots)) / rowSlots}%; width: ${(100 * length) / rowSlots}%`;
      rows[row].push(el(`span${classes}`, { style }, label && length >= 32 * (1 + label.length) && el("i", {}, label)));
    }
  };
  for (const range of view.ranges) {
    const down = range.shard && !view.nodes.get(range.shard.primary).reachable;
    const dimmed = view.selected && range.shard?.name !== view.selected;
    place(range, (range.shard ? ".owned" : ".unowned") + (down ? ".down" : "") + (dimmed ? ".dimmed" : ""), range.shard, range.shard?.name ?? "no owner");
  }
  // A move's slots all change owner at its end. Until then they fill with the target's colour, as its keys arrive.
  for (const move of model.moves) {
    let copied = Math.round(progressOf(move) * move.slot_count);
    for (const range of move.slots.map(parseRange)) {
      place({ first: range.first, last: Math.min(range.last, range.first + copied - 1) }, ".copied", shards.get(move.to));
      place(range, ".moving", shards.get(move.to), `${move.from} → ${move.to}`);
      copied = Math.max(0, copied - (range.last - range.first + 1));
    }
  }
  for (const { slot } of model.hot_slots.slice(0, 5)) place({ first: slot, last: slot }, ".hot");
  const current = view.ranges.find((range) => view.cursor !== null && range.last >= view.cursor);
  if (current) place(current, ".cursor");
  show(byId("map"), rows.map((spans, row) => el("div.row", { "aria-hidden": true }, el("span.first", {}, row * rowSlots), el("div.track", {}, spans))));

  const owner = current?.shard ? `shard ${current.shard.name} on ${view.nodes.get(current.shard.primary).addr}` : "no owner";
  show(byId("slot-info"), [new Text(current ? `${current.first}–${current.last} · ${owner}` : model.hot_slots.length ? "● marks the hottest slots" : "")]);

  show(byId("moves"), model.moves.map((move) => el("p.move", { style: hue(shards.get(move.to)) },
    badge(shards.get(move.from)), " → ", badge(shards.get(move.to)),
    el("span", {}, `Moving ${plural(move.slot_count, "slot")}`), meter(progressOf(move)),
    el("span.muted", {}, move.total_keys ? `${count(move.keys)} of ${count(move.total_keys)} keys, ${move.state}` : move.state))));

  byId("shards").classList.toggle("many", model.shards.length > 12);
  show(byId("shards"), model.shards.map((shard) => {
    const facts = `${plural(shard.slot_count, "slot")} · ${shard.replicas_in_step} of ${plural(shard.replicas, "replica")} · ${shard.durability.mode || "?"}`;
    const troubled = shard.replicas_in_step < shard.replicas || view.nodes.get(shard.primary).trouble;
    return el(troubled ? "button.troubled" : "button", {
      type: "button", "data-shard": shard.name, "aria-pressed": shard.name === view.selected, title: facts,
      tabindex: shard.name === (view.selected ?? model.shards[0].name) ? 0 : -1,
    }, badge(shard), el("span.facts", {}, facts));
  }));
}
