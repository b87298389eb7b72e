// Draws marks on a canvas. A camera puts the point (x, y) at (left + x * scale, top - y * scale).

const INK = "#0f172a";
const SYMBOLS = {
  square: [
    [-0.85, -0.85],
    [0.85, -0.85],
    [0.85, 0.85],
    [-0.85, 0.85],
  ],
  triangle: [
    [0, -1.2],
    [1.15, 0.9],
    [-1.15, 0.9],
  ],
  diamond: [
    [0, -1.15],
    [1.15, 0],
    [0, 1.15],
    [-1.15, 0],
  ],
  cross: [
    [0, -0.45],
    [0.6, -1.05],
    [1.05, -0.6],
    [0.45, 0],
    [1.05, 0.6],
    [0.6, 1.05],
    [0, 0.45],
    [-0.6, 1.05],
    [-1.05, 0.6],
    [-0.45, 0],
    [-1.05, -0.6],
    [-0.6, -1.05],
  ],
};
const ITEMS_A_STEP = 400;

/** Paints a few items at a time and yields between them, so that the caller can spread a large map over frames. */
function* paintMark(pen, mark, camera) {
  const paint = { area: paintRing, outline: paintRing, line: paintLine, link: paintLine }[mark.shape] ?? paintPoint;
  let colour;
  for (let k = 0; k < mark.count; k++) {
    if (valueAt(mark.colour, k) !== colour) {
      colour = valueAt(mark.colour, k);
      pen.fillStyle = pen.strokeStyle = data.palette[colour];
    }
    paint(pen, mark, k, camera);
    if (k % ITEMS_A_STEP === ITEMS_A_STEP - 1) yield;
  }
  pen.globalAlpha = 1;
}

function paintRing(pen, mark, k, { left, top, scale }) {
  const ring = mark.points[k];
  pen.beginPath();
  for (let at = 0; at < ring.length; at += 2) pen.lineTo(left + ring[at] * scale, top - ring[at + 1] * scale);
  pen.closePath();
  pen.globalAlpha = 0.09;
  if (mark.shape === "area") pen.fill();
  else pen.setLineDash([5, 4]);
  pen.globalAlpha = 0.6;
  pen.lineWidth = 1;
  pen.stroke();
  pen.setLineDash([]);
}

function paintLine(pen, mark, k, { left, top, scale, width, height, growth }) {
  const points = mark.points;
  const x0 = left + points[4 * k] * scale,
    y0 = top - points[4 * k + 1] * scale;
  const x1 = left + points[4 * k + 2] * scale,
    y1 = top - points[4 * k + 3] * scale;
  if (Math.max(x0, x1) < 0 || Math.min(x0, x1) > width || Math.max(y0, y1) < 0 || Math.min(y0, y1) > height) return;
  pen.globalAlpha = mark.shape === "link" ? 0.9 : 0.4;
  pen.lineWidth = mark.shape === "link" ? valueAt(mark.size, k) : Math.min(valueAt(mark.size, k) * growth, 1.25);
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
}

/** Small dots grow as the map is zoomed in. */
function radiusOf(mark, k, growth) {
  const size = valueAt(mark.size, k);
  return mark.shape in SYMBOLS ? size : size * growth;
}

function paintPoint(pen, mark, k, { left, top, scale, width, height, growth }) {
  const x = left + mark.points[2 * k] * scale,
    y = top - mark.points[2 * k + 1] * scale;
  const radius = radiusOf(mark, k, growth);
  if (x < -radius || y < -radius || x > width + radius || y > height + radius) return;
  pen.globalAlpha = mark.shape === "dot" ? 0.75 : 1;
  if (mark.shape === "dot" && radius < 1.6) return pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  pen.beginPath();
  if (mark.shape in SYMBOLS) for (const [dx, dy] of SYMBOLS[mark.shape]) pen.lineTo(x + dx * radius, y + dy * radius);
  else pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.closePath();
  if (mark.shape in SYMBOLS)
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: radius / 1.6, lineJoin: "round" }).stroke();
  if (mark.shape === "ring") pen.fillStyle = "#fff";
  else pen.strokeStyle = mark.shape === "dot" || mark.shape === "cross" ? "#fff" : INK;
  pen.fill();
  pen.lineWidth = mark.shape === "dot" ? 0.6 : 1.2;
  if (mark.shape !== "dot" || radius > 2.5) pen.stroke();
}

/** Names above the facilities, leaving out any that would overlap another. */
function paintLabels(pen, marks, { tables, remarks }, { left, top, scale, width, height }) {
  const labels = [];
  for (const mark of marks.filter((mark) => mark.table === "facilities").reverse()) {
    for (let k = 0; k < mark.count; k++) {
      const x = left + mark.points[2 * k] * scale,
        y = top - mark.points[2 * k + 1] * scale - valueAt(mark.size, k) - 5;
      const name = rowName(tables.facilities, mark.rows[k]).slice(0, 28),
        remark = remarks[mark.rows[k]].slice(0, 28);
      if (x > 0 && y > 0 && x < width && y < height) labels.push([remark ? `${name} (${remark})` : name, x, y]);
    }
  }
  if (labels.length > 45) return;
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center", lineJoin: "round", lineWidth: 3 });
  Object.assign(pen, { fillStyle: INK, strokeStyle: "#fff" });
  const taken = [];
  for (const [text, x, y] of labels) {
    const half = pen.measureText(text).width / 2 + 2;
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 14)) continue;
    taken.push({ x, y, half });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}
