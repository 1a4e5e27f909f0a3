// Shows state.json, once a second. Text from the program enters the page only as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const opened = new Set();
let [state, previous, rate, isPaused] = [null, null, null, false];

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.textContent = text;
  return made;
}

const count = (number) => Math.round(number).toLocaleString("en");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const megabytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MB`;

function time(seconds) {
  if (seconds < 1) return `${(1000 * seconds).toFixed(seconds < 0.01 ? 1 : 0)} ms`;
  if (seconds < 120) return `${seconds.toFixed(0)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(0)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function drawChart(id, series, unit) {
  const points = state.history;
  const top = Math.max(...series.flatMap(([field]) => points.map((point) => point[field] ?? 0)));
  const span = Math.max(60, points.length - 1);
  const line = ([field, colour]) => {
    const place = (point, index) => `${596 - (592 * (points.length - 1 - index)) / span},${114 - (94 * point[field]) / (top || 1)}`;
    return shape("polyline", { class: colour, points: points.map(place).join(" ") });
  };
  byId(id).replaceChildren(
    ...series.map(line),
    shape("text", { x: 4, y: 13 }, `most: ${unit(top)}`),
    shape("text", { x: 4, y: 127 }, `${time(span)} ago`),
    shape("text", { x: 596, y: 127, "text-anchor": "end" }, "now"),
  );
}

function showFigures(network) {
  const figures = [["running for", time(state.seconds)], ["memory", megabytes(state.resident_bytes ?? state.live_bytes)]];
  if (network) {
    const { outside } = network;
    figures.push(
      ["processes", count(network.waiting + network.ready)],
      ["ready, by worker", network.ready_by_worker.map(count).join(" + ")],
      ["reductions a second", rate === null ? "" : count(rate)],
      ["unanswered requests", count(outside.unanswered_requests)],
      ["inputs", count(outside.inputs)],
      ["outputs", `${count(outside.outputs)} (${count(outside.full_outputs)} full)`],
      ["unsent", megabytes(outside.unsent_bytes)],
      ["timers", count(outside.timers)],
    );
  }
  const figure = ([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value));
  byId("figures").replaceChildren(...figures.map(figure));
}

function scopeRow(scope) {
  const name = element("td", "", element("code", "", scope.name));
  name.style.paddingLeft = `${8 + 20 * scope.depth}px`;
  const cell = (field, isAlarm) => element("td", isAlarm && scope[field] ? "bad" : "", count(scope[field]));
  return element("tr", "", name, cell("open"), cell("processes"), cell("started"), cell("failed", true), cell("restarts", true));
}

function exampleLine(example) {
  const standing = example.waits_for === null ? "is ready" : `has waited ${time(example.seconds)} for ${example.waits_for}`;
  const place = example.called_at ? `; called at ${example.called_at}` : "";
  return element("p", "", element("code", "", example.goal), element("span", "note", standing + place));
}

function predicateRow(predicate) {
  const summary = element("summary", "", element("code", "", predicate.name), element("span", "place", predicate.place ?? ""));
  const details = element("details", "", summary, ...predicate.examples.map(exampleLine));
  details.open = opened.has(summary.textContent);
  summary.addEventListener("click", () => opened.delete(summary.textContent) || opened.add(summary.textContent));
  const wait = predicate.longest_wait === null ? "" : time(predicate.longest_wait);
  const figures = [count(predicate.waiting), count(predicate.ready), wait, count(predicate.longest_queue)];
  return element("tr", "", element("td", "", details), ...figures.map((figure) => element("td", "", figure)));
}

function spaceParts(space, isWanted) {
  const rest = space.claims > space.shown.length ? `, of which ${count(space.shown.length)} are shown` : "";
  return [
    element("h3", "", `Space ${space.number}: ${counted(space.observers, "observer")} and ${counted(space.claims, "claim")}${rest}`),
    element("ul", "", ...space.shown.filter(isWanted).map((claim) => element("li", "", element("code", "", claim)))),
  ];
}

function show() {
  const { network } = state;
  const isWanted = (text) => text.includes(byId("filter").value);
  document.title = byId("title").textContent = state.title;
  showFigures(network);
  drawChart("memory", [["resident_bytes", "active"], ["live_bytes", "good"]], megabytes);
  drawChart("pauses", [["longest_pause", "waiting"]], time);
  if (!network) return;
  byId("scopes").replaceChildren(...network.scopes.map(scopeRow));
  byId("predicates").replaceChildren(...network.predicates.filter((it) => isWanted(it.name)).map(predicateRow));
  const spaces = network.spaces.shown.flatMap((space) => spaceParts(space, isWanted));
  byId("spaces").replaceChildren(...(spaces.length ? spaces : [element("p", "note", "None is open.")]));
}

function showStatus(text, className, note) {
  Object.assign(byId("status"), { textContent: text, className });
  byId("note").textContent = note;
}

function noteRate() {
  const now = state.network && { at: state.seconds - state.age, reductions: state.network.reductions };
  if (now && previous && now.at - previous.at < 0.05) return;
  rate = now && previous ? Math.max(0, now.reductions - previous.reductions) / (now.at - previous.at) : null;
  previous = now;
}

async function refresh() {
  try {
    if (!isPaused) {
      state = await (await fetch("state.json")).json();
      noteRate();
      const age = state.age >= 2 ? `The processes are shown as they were ${time(state.age)} ago.` : "";
      if (state.is_answering) showStatus("running", "running", age);
      else showStatus("busy", "", `The run is in a search, or in one long step. ${age}`);
      show();
    }
  } catch {
    showStatus("gone", "gone", "The run cannot be reached. This is the last that was seen of it.");
  }
  setTimeout(refresh, 1000);
}

byId("pause").addEventListener("click", () => {
  isPaused = !isPaused;
  byId("pause").textContent = isPaused ? "Go on" : "Pause";
});
byId("filter").addEventListener("input", () => state && show());
refresh();
