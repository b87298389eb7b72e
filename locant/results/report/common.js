// The page's data, and helpers. Text from the data only ever becomes text nodes, never markup.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

/** A mark's colour or size is one value for all its items, or a list with one for each. */
const valueAt = (values, k) => (Array.isArray(values) ? values[k] : values);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function formatted(value, digits = 6) {
  if (value === null || value === undefined) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value;
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-6)) return value.toExponential(3);
  const options = size >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value + 0).toLocaleString("en-US", options);
}

const percent = (share) => `${formatted(100 * share, 3)}%`;

function cellText(title, value) {
  if (typeof value !== "number") return formatted(value);
  if (title === "use" || title === "share") return percent(value);
  return title === "lon" || title === "lat" ? String(+value.toFixed(5)) : formatted(value);
}

/** The largest of 1, 2 and 5 times a power of ten that is at most `limit`. */
function roundBelow(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((step) => step * power <= limit) ?? 1);
}

const rowCount = (table) => Object.values(table)[0]?.length ?? 0;
const rowName = (table, row) => table.name?.[row] ?? table.id?.[row] ?? "";
