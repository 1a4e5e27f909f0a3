// Places the nodes of a network so that their distances on the page follow those along its links
// (stress majorisation). The same trace always gives the same picture.

const NODE_WIDTH = 150;
const NODE_HEIGHT = 44;
const COLUMN = NODE_WIDTH + 80;
const ROW = NODE_HEIGHT + 90;
const ROUNDS = 150;

// The number of links between each two nodes. Parts that no link joins are set a little apart.
function distances(keys, links) {
  const index = new Map(keys.map((key, place) => [key, place]));
  const neighbours = keys.map(() => []);
  for (const { from, to } of links.filter((it) => index.has(it.from) && index.has(it.to))) {
    neighbours[index.get(from)].push(index.get(to));
    neighbours[index.get(to)].push(index.get(from));
  }
  const table = keys.map((_, start) => {
    const row = keys.map(() => Infinity);
    row[start] = 0;
    const queue = [start];
    for (const node of queue) {
      for (const next of neighbours[node].filter((it) => row[it] === Infinity)) {
        row[next] = Math.min(row[next], row[node] + 1);
        queue.push(next);
      }
    }
    return row;
  });
  const apart = 1 + table.flat().reduce((most, it) => (it < Infinity && it > most ? it : most), 0) / 2;
  // A long chain is drawn curled, since a straight one would be too small to read.
  return table.map((row) => row.map((it) => (it < Infinity ? it ** 0.85 : apart)));
}

function relaxed(table, turns) {
  const points = table.map((_, index) => {
    const angle = (2 * Math.PI * turns * index) / table.length;
    return [Math.cos(angle) * (1 + index / 50), Math.sin(angle)];
  });
  let stress = 0;
  for (let round = 0; round < ROUNDS; round++) {
    stress = 0;
    points.forEach((point, one) => {
      let [x, y, total] = [0, 0, 0];
      points.forEach(([otherX, otherY], other) => {
        if (other === one) return;
        const wanted = table[one][other];
        const length = Math.hypot(point[0] - otherX, point[1] - otherY) || 1e-6;
        const weight = wanted ** -2;
        x += weight * (otherX + (wanted * (point[0] - otherX)) / length);
        y += weight * (otherY + (wanted * (point[1] - otherY)) / length);
        total += weight;
        stress += weight * (length - wanted) ** 2;
      });
      points[one] = [x / total, y / total];
    });
  }
  return { points, stress };
}

// Turns the points so that their long axis is level, or upright if that fits the page better, and the
// first is towards the top left.
function turned(points) {
  const mean = [0, 1].map((axis) => points.reduce((sum, it) => sum + it[axis], 0) / points.length);
  const centred = points.map(([x, y]) => [x - mean[0], y - mean[1]]);
  const moment = (one, other) => centred.reduce((sum, it) => sum + it[one] * it[other], 0);
  const angle = Math.atan2(2 * moment(0, 1), moment(0, 0) - moment(1, 1)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  let level = centred.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
  if (level.some(([x]) => Math.abs(x) > 2)) {
    level = level.map(([x, y]) => [y, x]);
  }
  const signs = level[0].map((it) => (it > 0 ? -1 : 1));
  return level.map(([x, y]) => [x * signs[0] * COLUMN, y * signs[1] * ROW]);
}

function separate(points) {
  const least = [NODE_WIDTH + 40, NODE_HEIGHT + 44];
  for (let round = 0; round < ROUNDS; round++) {
    points.forEach((one, index) => {
      for (const other of points.slice(index + 1)) {
        const lack = [0, 1].map((axis) => least[axis] - Math.abs(one[axis] - other[axis]));
        if (lack[0] <= 0 || lack[1] <= 0) continue;
        const axis = lack[0] < lack[1] ? 0 : 1;
        const push = ((one[axis] < other[axis] ? 1 : -1) * (lack[axis] + 1)) / 2;
        one[axis] -= push;
        other[axis] += push;
      }
    });
  }
}

// Nodes without links, such as those that only start others, go in rows at the top.
function layOut(network) {
  const links = [...network.links.values()].filter((link) => link.from !== link.to);
  const linked = new Set(links.flatMap((link) => [link.from, link.to]));
  const all = [...network.nodes.keys()];
  const [keys, lone] = [all.filter((key) => linked.has(key)), all.filter((key) => !linked.has(key))];
  let points = [];
  if (keys.length > 0) {
    const table = distances(keys, links);
    const starts = keys.length > 60 ? [1] : [1, 2, 3, 0.618 * keys.length];
    const [best] = starts.map((turns) => relaxed(table, turns)).sort((a, b) => a.stress - b.stress);
    points = turned(best.points);
    separate(points);
  }
  const top = Math.min(0, ...points.map(([, y]) => y)) - NODE_HEIGHT - 64;
  const across = Math.max(4, Math.ceil(Math.sqrt(lone.length / 2)));
  const rows = Math.ceil(lone.length / across);
  const lonePoints = lone.map((_, index) => [
    ((index % across) - (Math.min(across, lone.length) - 1) / 2) * (NODE_WIDTH + 12),
    top - (rows - 1 - Math.floor(index / across)) * (NODE_HEIGHT + 12),
  ]);
  const places = [...points, ...lonePoints];
  return new Map([...keys, ...lone].map((key, index) => [key, places[index]]));
}
