"use strict";
// The state of the network after any step, worked out from the events of the trace.

const data = JSON.parse(document.getElementById("data").textContent);

// A read is not a step. It belongs to the step after it, whose links it makes.
const steps = [];
{
  let reads = [];
  for (const event of data.steps) {
    if (event.kind === "read") {
      reads.push(event);
    } else {
      steps.push({ ...event, reads });
      reads = [];
    }
  }
}
const isWhole = steps.length === data.stepCount;
// The position after the last step shows how the run ended.
const END = steps.length;

const STATE_AFTER = { suspend: "waiting", end: "ended", fail: "failed", stuck: "stuck", idle: "idle" };
const WORST_FIRST = ["failed", "stuck", "ready", "waiting", "idle", "ended"];

function counted(count, noun) {
  const ending = count === 1 ? "" : noun.endsWith("s") ? "es" : "s";
  return `${count.toLocaleString("en")} ${noun}${ending}`;
}

class Network {
  constructor(isGrouped) {
    this.isGrouped = isGrouped;
    this.processes = new Map();
    this.nodes = new Map();
    this.links = new Map();
  }

  keyOf([number, predicate]) {
    return this.isGrouped ? predicate : `#${number}`;
  }

  node(actor) {
    const key = this.keyOf(actor);
    if (!this.nodes.has(key)) {
      this.nodes.set(key, { key, members: [], commits: 0 });
    }
    return this.nodes.get(key);
  }

  link(kind, from, to) {
    const key = JSON.stringify([kind, from, to]);
    if (!this.links.has(key)) {
      this.links.set(key, { kind, from, to, count: 0, name: "" });
    }
    return this.links.get(key);
  }

  apply(event, isCurrent) {
    const [number, predicate] = event.actor;
    const node = this.node(event.actor);
    const process = this.processes.get(number) ?? { number };
    this.processes.set(number, process);
    Object.assign(process, { predicate, node, state: STATE_AFTER[event.kind] ?? "ready" });
    process.awaited = event.awaited;
    process.isInCycle = event.isInCycle;
    if (["spawn", "commit", "suspend", "stuck", "idle"].includes(event.kind)) {
      process.goal = event.text;
    }
    node.commits += event.kind === "commit" ? 1 : 0;
    node.isCurrent = isCurrent;
    for (const read of event.reads ?? []) {
      const link = this.link("flow", this.node(read.other).key, node.key);
      link.count += 1;
      link.isStream ||= read.isStream;
      link.name ||= read.text ?? "";
      link.isCurrent = isCurrent;
    }
    // A built-in that waits for a whole term reads none of it until the end.
    if (event.kind === "wake" && event.other && event.other[0] !== number) {
      this.link("flow", this.node(event.other).key, node.key).isCurrent = isCurrent;
    }
    if (event.kind === "stuck" && event.other) {
      const link = this.link("wait", node.key, this.node(event.other).key);
      link.isInCycle ||= event.isInCycle;
      link.name = this.isGrouped ? "" : event.awaited;
    }
  }

  // The steps that were not kept are known only by their totals.
  applyTotals() {
    for (const { predicate, commits, stuck, idle } of data.totals) {
      Object.assign(this.node([0, predicate]), { commits, left: { stuck, idle } });
    }
    for (const { from, to, count, isStream } of data.flows) {
      Object.assign(this.link("flow", from, to), { count, isStream });
    }
  }

  static at(position, isGrouped) {
    const network = new Network(isGrouped);
    steps.slice(0, position + 1).forEach((step, index) => network.apply(step, index === position));
    if (position === END) {
      // A run that was stopped leaves its processes as they were, as far as that is known.
      if (!isWhole || ["success", "deadlock"].includes(data.status)) {
        network.processes.forEach((it) => (it.state = it.state === "failed" ? "failed" : "ended"));
      }
      data.last.forEach((event) => network.apply(event, false));
      if (!isWhole && isGrouped) {
        network.applyTotals();
      }
    }
    network.processes.forEach((process) => process.node.members.push(process));
    network.nodes.forEach((node) => network.describe(node));
    return network;
  }

  describe(node) {
    const count = (state) => node.left?.[state] ?? node.members.filter((it) => it.state === state).length;
    node.state = WORST_FIRST.find((state) => count(state) > 0) ?? "ended";
    node.isInCycle = node.members.some((it) => it.isInCycle);
    if (this.isGrouped) {
      const present = WORST_FIRST.filter((state) => state !== "ended" && count(state) > 0);
      node.name = node.key;
      node.detail = present.map((state) => `${count(state).toLocaleString("en")} ${state}`).join(", ");
      node.detail ||= node.commits > 0 ? counted(node.commits, "commit") : "ended";
      node.tip = `${node.key}: ${counted(node.commits, "commit")}`;
    } else {
      const { predicate = "", goal = "", awaited } = node.members[0] ?? {};
      node.name = `${predicate.replace(/\/\d+$/, "")} ${node.key}`;
      // The name is on the line above, so the arguments can have the room.
      node.detail = goal.replace(/^[a-z]\w*\(/, "(");
      node.tip = awaited ? `${goal}\nwaits for ${awaited}` : goal;
    }
  }
}
