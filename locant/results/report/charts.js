// The distance histogram, the facilities' loads and the solve's progress, as SVG.

const CHART = { width: 380, height: 210, left: 50, right: 14, top: 10, bottom: 36 };
const [OURS, THEIRS] = [data.palette[0], data.palette[5]];
const MOST_BARS = 12;

const shape = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const caption = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);
const bar = (box, fill, hint) => shape("rect", { ...box, fill }, shape("title", {}, hint));

function brief(value, step) {
  const digits = clamp(Math.ceil(Math.log10(Math.abs(value) / step + 1)) + 1, 1, 12);
  if (Math.abs(value) < 1e4) return formatted(value, digits);
  return value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: digits });
}

function ticks([low, high], most) {
  const step = roundBelow((2.5 * (high - low)) / most),
    first = Math.ceil(low / step);
  const count = Math.min(Math.floor(high / step + 1e-9) - first + 1, 2 * most);
  return Array.from({ length: count }, (_, k) => [(first + k) * step, brief((first + k) * step, step)]);
}

/** Axes over these ranges, and the functions that place a value on them. */
function frame(across, up, title) {
  const { width, height, left, right, top, bottom } = CHART;
  const x = (value) => left + ((value - across[0]) / (across[1] - across[0])) * (width - left - right);
  const y = (value) => height - bottom - ((value - up[0]) / (up[1] - up[0])) * (height - top - bottom);
  const parts = ticks(up, 6).flatMap(([value, text]) => [
    shape("line", { class: "rule", x1: left, x2: width - right, y1: y(value), y2: y(value) }),
    caption(left - 6, y(value) + 4, "end", text),
  ]);
  parts.push(...ticks(across, 7).map(([value, text]) => caption(x(value), height - bottom + 15, "middle", text)));
  return { x, y, parts: [...parts, caption((left + width - right) / 2, height - 4, "middle", title)] };
}

function chart(name, title, keys, parts) {
  const legend = keys.map(([text, colour]) =>
    element("span", { class: "key", style: `color: ${colour}` }, `■ ${text}`),
  );
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${CHART.width} ${CHART.height}`, role: "img", "aria-label": title },
    ...parts,
  );
  return element("div", { class: `card ${name}` }, element("h2", {}, title, ...legend.reverse()), svg);
}

function histogram({ measure, unit, of, start, width, series }) {
  const named = Object.entries(series),
    colours = [OURS, THEIRS];
  const totals = named[0][1].map((_, bin) => named.reduce((sum, [, heights]) => sum + heights[bin], 0));
  const across = [start, start + width * totals.length];
  const { x, y, parts } = frame(across, [0, 1.05 * Math.max(...totals) || 1], unit ? `${measure} (${unit})` : measure);
  totals.forEach((_, bin) => {
    const from = start + bin * width,
      to = from + width;
    let below = 0;
    named.forEach(([name, heights], k) => {
      const above = below + heights[bin];
      const box = { x: x(from) + 0.5, width: x(to) - x(from) - 1, y: y(above), height: y(below) - y(above) };
      parts.push(bar(box, colours[k], `${name}, ${formatted(from)} to ${formatted(to)}: ${formatted(heights[bin])}`));
      below = above;
    });
  });
  const keys = named.length > 1 ? named.map(([name], k) => [name, colours[k]]) : [];
  return chart("histogram", `${of === "places" ? "Places" : "Demand"} by ${measure}`, keys, parts);
}

function loads({ tables: { facilities }, colours }) {
  const { load, capacity } = facilities;
  const loaded = (load ?? []).map((_, row) => row).filter((row) => load[row] !== null);
  if (loaded.length < 2 && !capacity) return [];
  const rows = loaded.sort((a, b) => load[b] - load[a]).slice(0, MOST_BARS);
  const most = Math.max(...rows.flatMap((row) => [load[row], capacity?.[row] ?? 0])) || 1;
  const left = 96,
    room = CHART.width - left - 72,
    step = Math.min(30, CHART.height / rows.length);
  const parts = rows.flatMap((row, k) => {
    const name = rowName(facilities, row),
      limit = capacity?.[row] ?? null,
      middle = (k + 0.5) * step;
    const box = (value) => ({
      x: left,
      y: middle - 0.35 * step,
      height: 0.7 * step,
      width: (room * Math.max(value, 0)) / most,
    });
    const use = facilities.use?.[row] ?? null;
    return [
      caption(left - 6, middle + 4, "end", name.length > 14 ? `${name.slice(0, 13)}…` : name),
      bar(box(limit ?? 0), "#e2e8f0", `capacity ${formatted(limit)}`),
      bar(box(load[row]), data.palette[colours[row]], `${name}: ${formatted(load[row])}`),
      caption(
        left + box(Math.max(load[row], limit)).width + 5,
        middle + 4,
        "start",
        use === null ? formatted(load[row], 4) : percent(use),
      ),
    ];
  });
  const which = loaded.length > rows.length ? `, the largest ${rows.length} of ${formatted(loaded.length)}` : "";
  return [chart("loads", `${capacity ? "Load and use of capacity" : "Load"}${which}`, [], parts)];
}

function progress(history) {
  const [end, ...last] = history.at(-1) ?? [];
  const final = last.filter((value) => value !== null);
  if (!final.length) return [];
  // A first plan or bound can be far off, and would flatten the rest.
  const reach = Math.max(...final.map(Math.abs)) || Infinity;
  const values = history
    .flatMap((moment) => moment.slice(1))
    .filter((v) => v !== null && Math.abs(v - final[0]) <= 2 * reach);
  const low = Math.min(...values, ...final),
    high = Math.max(...values, ...final);
  const margin = 0.08 * Math.max(high - low, 0.01 * Math.abs(high)) || 1,
    up = [low - margin, high + margin];
  const { x, y, parts } = frame([0, 1.02 * end || 1], up, "seconds");
  const keys = [
    ["best plan", OURS],
    ["bound", THEIRS],
  ];
  keys.forEach(([name, colour], k) => {
    const known = history.filter((moment) => moment[k + 1] !== null);
    const points = known.map((moment) => [x(moment[0]), y(clamp(moment[k + 1], ...up))]);
    if (!points.length) return;
    const path = points.map(([px, py], at) => (at ? `H${px}V${py}` : `M${px} ${py}`)).join("");
    const [cx, cy] = points.at(-1),
      hint = shape("title", {}, `${name}: ${formatted(known.at(-1)[k + 1], 8)}`);
    parts.push(shape("path", { d: path, fill: "none", stroke: colour, "stroke-width": 2 }));
    parts.push(shape("circle", { cx, cy, r: 5 - 2 * k, fill: colour }, hint));
  });
  return [chart("progress", "Progress", keys, parts)];
}

function showCharts(view) {
  byId("charts").replaceChildren(...view.histograms.map(histogram), ...loads(view), ...progress(data.history));
}
