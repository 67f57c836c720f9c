// Builds and updates elements. Strings only ever become text nodes and attribute values, never markup.
"use strict";

const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") element.style.cssText = value; // the page's policy forbids the attribute
    else element.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child || child === 0) element.append(child);
  return element;
}

// el("span.a.b", {title: "t"}, child...) makes an HTML element with classes.
function el(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes.length ? { class: classes.join(" "), ...attributes } : attributes, children);
}

const svg = (tag, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// show gives parent these children. It changes the old ones in place, so that focus, selections and scrolling stay.
function show(parent, children) {
  const old = [...parent.childNodes];
  children.forEach((fresh, i) => {
    if (!old[i]) parent.append(fresh);
    else if (old[i].nodeName !== fresh.nodeName) old[i].replaceWith(fresh);
    else if (!old[i].isEqualNode(fresh)) update(old[i], fresh);
  });
  old.slice(children.length).forEach((node) => node.remove());
}

function update(node, fresh) {
  if (node.nodeType === Node.TEXT_NODE) {
    node.data = fresh.data;
    return;
  }
  for (const name of node.getAttributeNames()) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (node.getAttribute(name) !== value) fill(node, { [name]: value }, []);
  show(node, [...fresh.childNodes]);
}

function scaled(n, step, units) {
  let unit = 0;
  for (; n >= 999.5 && unit + 1 < units.length; unit++) n /= step;
  return n.toFixed(unit > 0 && n < 99.95 ? 1 : 0) + units[unit];
}

const count = (n) => scaled(n, 1000, ["", "k", "M", "G", "T"]);
const size = (n) => scaled(n, 1024, [" B", " KiB", " MiB", " GiB", " TiB"]);
const micros = (n) => scaled(n, 1000, [" µs", " ms", " s"]);
const plural = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

function clock(time) {
  const date = new Date(time);
  return Date.now() - date > 20 * 3600e3 ? date.toLocaleDateString([], { month: "short", day: "numeric" }) : date.toLocaleTimeString([], { hourCycle: "h23" });
}

// Steps of the golden angle keep neighbours apart, however many shards there are.
const hue = (shard) => (shard ? `--hue: ${(255 + shard.number * 137.5) % 360}` : "--hue: 0; --chroma: 0");
const badge = (shard) => el("span.badge", { style: hue(shard) }, shard ? shard.name : "–");
const meter = (share, level = "") => el(`span.meter${level}`, { "aria-hidden": true }, el("span", { style: `width: ${Math.min(100, 100 * share).toFixed(1)}%` }));
