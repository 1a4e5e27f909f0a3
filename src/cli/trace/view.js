// Draws a position of the trace, and answers the controls. Text is only ever set as text.

const MOST_SINGLE_PROCESSES = 150;
const GROUPED_FROM = 20;
const LINES_AROUND = 200;
const STEPS_AROUND = 4;
const STEP_MILLISECONDS = 450;

const byId = (id) => document.getElementById(id);
const layouts = new Map();
const sourceLines = new Map(Object.entries(data.files).map(([id, [, text]]) => [Number(id), text.split("\n")]));
let position = END;
let player = null;

function element(parent, tag, attributes = {}, text = "") {
  const child = document.createElementNS(parent.namespaceURI, tag);
  Object.entries(attributes).forEach(([name, value]) => child.setAttribute(name, value));
  child.textContent = text;
  return parent.appendChild(child);
}

function clipped(text, length) {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : text;
}

// Where the line from a node's middle towards a point leaves its box.
function border([x, y], [towardsX, towardsY]) {
  const [dx, dy] = [towardsX - x, towardsY - y];
  const share = Math.min((NODE_WIDTH / 2 + 3) / Math.abs(dx), (NODE_HEIGHT / 2 + 3) / Math.abs(dy));
  return [x + dx * share, y + dy * share];
}

function drawLink(svg, link, places, network) {
  const [from, to] = [places.get(link.from), places.get(link.to)];
  const isWait = link.kind === "wait";
  // Between stuck processes, what they wait for matters more than what they have said.
  const isFaded = !isWait && [link.from, link.to].every((key) => network.nodes.get(key).state === "stuck");
  const classes = [isWait ? "wait" : link.isStream ? "stream" : "value"];
  classes.push(link.isInCycle && "cycle", link.isCurrent && "current", isFaded && "faded");
  const group = element(svg, "g", { class: ["link", ...classes.filter(Boolean)].join(" ") });
  let middle;
  if (from === to) {
    const [x, y] = [from[0] + (isWait ? -50 : 50), from[1] - NODE_HEIGHT / 2];
    element(group, "path", { d: `M${x - 14} ${y}c-10 -34 38 -34 28 -3` });
    middle = [x, y - 36];
  } else {
    // Links bend to one side, so that those in opposite directions stay apart.
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    const bend = (isWait ? 48 : 24) / length;
    const control = [(from[0] + to[0]) / 2 + (to[1] - from[1]) * bend, (from[1] + to[1]) / 2 - (to[0] - from[0]) * bend];
    const [start, end] = [border(from, control), border(to, control)];
    element(group, "path", { d: `M${start} Q${control} ${end}` });
    middle = [0, 1].map((axis) => (start[axis] + 2 * control[axis] + end[axis]) / 4);
  }
  const count = link.count > 1 ? ` ×${link.count.toLocaleString("en")}` : "";
  if (!isFaded) {
    element(group, "text", { x: middle[0], y: middle[1] + 4 }, clipped(link.name, 14) + count);
  }
}

function drawNode(svg, node, [x, y], network) {
  const classes = ["process", node.state, node.isCurrent && "current", node.isInCycle && "cycle"];
  const group = element(svg, "g", { class: classes.filter(Boolean).join(" "), transform: `translate(${x} ${y})` });
  element(group, "title", {}, node.tip);
  element(group, "rect", { x: -NODE_WIDTH / 2, y: -NODE_HEIGHT / 2, width: NODE_WIDTH, height: NODE_HEIGHT, rx: 8 });
  element(group, "text", { class: "name", y: -3 }, clipped(node.name, 18));
  element(group, "text", { y: 14 }, clipped(node.detail, 20));
  group.addEventListener("click", () => {
    const isOwn = (step) => network.keyOf(step.actor) === node.key;
    const later = steps.findIndex((step, index) => index > position && isOwn(step));
    goTo(later >= 0 ? later : Math.max(0, steps.findIndex(isOwn)));
  });
}

function drawNetwork() {
  const isGrouped = byId("grouped").checked;
  if (!layouts.has(isGrouped)) {
    layouts.set(isGrouped, layOut(Network.at(END, isGrouped)));
  }
  const [places, network, svg] = [layouts.get(isGrouped), Network.at(position, isGrouped), byId("network")];
  // A small network is not blown up to fill the page.
  const extent = (axis, margin, least) => {
    const values = [0, ...[...places.values()].map((place) => place[axis])];
    const [low, high] = [Math.min(...values) - margin, Math.max(...values) + margin];
    const size = Math.max(high - low, least);
    return [(low + high - size) / 2, size];
  };
  const [[left, width], [top, height]] = [extent(0, NODE_WIDTH / 2 + 30, 680), extent(1, NODE_HEIGHT + 24, 400)];
  svg.replaceChildren();
  svg.setAttribute("viewBox", `${left} ${top} ${width} ${height}`);
  for (const id of ["head", "head-current", "head-wait"]) {
    const shape = { id, markerWidth: 12, markerHeight: 12, refX: 10, refY: 6, orient: "auto", markerUnits: "userSpaceOnUse" };
    element(element(svg, "marker", shape), "path", { d: "M0 1L12 6L0 11z" });
  }
  network.links.forEach((link) => drawLink(svg, link, places, network));
  network.nodes.forEach((node) => drawNode(svg, node, places.get(node.key), network));
}

function drawSource(range, isBad) {
  const { file, start, end } = range;
  const [source, lines] = [byId("source"), sourceLines.get(file)];
  byId("file").textContent = `${data.files[file][0]}, line ${start[0] + 1}`;
  source.replaceChildren();
  for (let line = Math.max(0, start[0] - LINES_AROUND); line < Math.min(lines.length, start[0] + LINES_AROUND); line++) {
    const [row, characters] = [element(source, "div"), [...lines[line]]];
    element(row, "b", {}, line + 1);
    const from = line === start[0] ? start[1] : 0;
    const to = line === end[0] ? end[1] : characters.length;
    if (line < start[0] || line > end[0]) {
      row.append(lines[line]);
      continue;
    }
    row.append(characters.slice(0, from).join(""));
    element(row, "mark", { class: isBad ? "bad" : "" }, characters.slice(from, to).join(""));
    row.append(characters.slice(to).join(""));
  }
  source.scrollTop = (source.querySelector("mark")?.offsetTop ?? 0) - source.clientHeight / 2;
}

const nameOf = ([number, predicate]) => `${predicate.replace(/\/\d+$/, "")} #${number}`;

// Plain words and code, in turn.
function sentence({ kind, actor, other, text = "", awaited }) {
  const name = nameOf(actor);
  switch (kind) {
    case "spawn": return [other ? `${nameOf(other)} starts ${name}: ` : "The run starts with ", text];
    case "commit": return [`${name} commits `, text, " to the marked clause."];
    case "tell": return [`${name} tells `, text];
    case "send": return [`${name} sends a message: `, text];
    case "call": return [`${name} calls `, text];
    case "suspend": return [`${name} suspends: `, text, " waits for ", awaited];
    case "wake": return [other ? `${name} is woken by ${nameOf(other)}.` : `${name} is woken by a timer, an input, a scope or the end of a port.`];
    case "fail": return [`${name} fails, at `, text];
    default: return [`${name} ends.`];
  }
}

function ending() {
  const stuck = data.last.filter((event) => event.kind === "stuck");
  const cycle = stuck.filter((event) => event.isInCycle);
  if (cycle.length > 0) {
    return [`Deadlock: ${counted(cycle.length, "process")} wait for each other in a cycle. Each thick red arrow leads to the process that could bind what the other waits for.`];
  }
  if (stuck.length > 0) {
    return ["Deadlock: ", stuck[0].text, " waits for ", stuck[0].awaited, ", which nothing that can still run will bind."];
  }
  const report = byId("report").textContent.split("\n")[0];
  return [report || "The run has ended, and nothing is stuck. Press First, then Next, to go through it."];
}

function drawSteps() {
  const list = byId("steps");
  const first = Math.max(0, Math.min(position - STEPS_AROUND, END - 2 * STEPS_AROUND - 1));
  list.replaceChildren();
  steps.slice(first, first + 2 * STEPS_AROUND + 1).forEach(({ kind, actor, text = "" }, offset) => {
    const index = first + offset;
    const line = `${String(index + 1).padStart(5)}  ${`#${actor[0]}`.padEnd(5)}${kind.padEnd(8)}${text}`;
    element(list, "li", { class: index === position ? "current" : "" }, line).addEventListener("click", () => goTo(index));
  });
}

function goTo(wanted) {
  position = Math.max(0, Math.min(wanted, END));
  const isEnd = position === END;
  byId("position").value = position;
  byId("counter").textContent = isEnd ? "the end" : `step ${(position + 1).toLocaleString("en")} of ${END.toLocaleString("en")}`;
  byId("caption").replaceChildren();
  (isEnd ? ending() : sentence(steps[position])).forEach((part, index) => element(byId("caption"), index % 2 ? "code" : "span", {}, part));
  byId("report").hidden = !isEnd || byId("report").textContent === "";
  const culprit = isEnd ? data.last.find((event) => event.kind !== "idle" && event.range) : undefined;
  const earlier = steps.slice(0, position + 1).filter((step) => step.range);
  const shown = culprit ?? earlier.findLast((step) => isEnd || step.actor[0] === steps[position].actor[0]) ?? earlier.at(-1);
  if (shown) {
    drawSource(shown.range, ["stuck", "fail"].includes(shown.kind));
  }
  drawNetwork();
  drawSteps();
  if (isEnd && player !== null) {
    playOrPause();
  }
}

function playOrPause() {
  if (player === null) {
    goTo(position === END ? 0 : position);
    player = setInterval(() => goTo(position + 1), STEP_MILLISECONDS);
  } else {
    clearInterval(player);
    player = null;
  }
  byId("play").textContent = player === null ? "Play" : "Pause";
}

const controls = [
  ["first", "Home", () => goTo(0)],
  ["back", "ArrowLeft", () => goTo(position - 1)],
  ["play", " ", playOrPause],
  ["next", "ArrowRight", () => goTo(position + 1)],
  ["last", "End", () => goTo(END)],
];
controls.forEach(([id, , action]) => byId(id).addEventListener("click", action));
document.addEventListener("keydown", (event) => {
  const control = controls.find(([, key]) => key === event.key);
  // A space is also how the keyboard presses a button.
  if (control && !event.altKey && !event.metaKey && !(event.key === " " && event.target !== document.body)) {
    event.preventDefault();
    control[2]();
  }
});
byId("position").max = END;
byId("position").addEventListener("input", (event) => goTo(Number(event.target.value)));
byId("grouped").checked = !isWhole || data.processCount > GROUPED_FROM;
byId("grouped").disabled = !isWhole || data.processCount > MOST_SINGLE_PROCESSES;
byId("grouped").addEventListener("change", drawNetwork);
Object.assign(byId("status"), { textContent: data.status, className: data.status });
byId("summary").textContent = `${counted(data.processCount, "process")} and ${counted(data.stepCount, "step")}.` +
  (isWhole ? "" : ` The first ${END.toLocaleString("en")} can be stepped through, and the end has the totals.`);
goTo(END);
