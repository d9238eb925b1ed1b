// Lines over the last few minutes, drawn as SVG.

import { shape } from "./dom.js";
import { compact, duration } from "./format.js";

const SHORTEST_SPAN = 10;
const LONGEST_SPAN = 300;
const MARGIN = { top: 8, bottom: 20, axis: 40, plain: 4 };

/**
 * Each series is {name, points: [[time, value], …], filled, ownAxis}; its name is its CSS class.
 * A series' last value holds until `now`.
 */
export function drawChart(svg, allSeries, now) {
  const series = allSeries.filter(({ points }) => points.length);
  const first = Math.min(now, ...series.map(({ points }) => points[0][0]));
  const span = Math.min(LONGEST_SPAN, Math.max(SHORTEST_SPAN, now - first));
  const shown = series.map((one) => ({ ...one, points: clip(one.points, now - span, now) }));
  const apart = shown.find(({ ownAxis }) => ownAxis);

  const { width, height } = svg.getBoundingClientRect();
  const [left, right] = [MARGIN.axis, width - (apart ? MARGIN.axis : MARGIN.plain)];
  const floor = height - MARGIN.bottom;
  const x = (time) => right - ((now - time) / span) * (right - left);
  const y = (share) => floor - Math.max(0, share) * (floor - MARGIN.top);
  const sharedTop = axisTop(shown.filter((one) => one !== apart));
  // The second axis is never finer than the first, so that a lag of a moment looks small.
  const topOf = (one) => (one === apart ? Math.max(10, sharedTop, axisTop([one])) : sharedTop);

  const parts = [
    label(`${duration(span)} ago`, left, height - 3, "start"),
    label("now", right, height - 3, "end"),
  ];
  for (const share of [0, 0.5, 1]) {
    parts.push(shape("path", { class: "grid", d: `M${left},${y(share)}H${right}` }));
    parts.push(label(compact(sharedTop * share), left - 8, y(share) + 4, "end"));
    if (apart) parts.push(label(compact(topOf(apart) * share), right + 8, y(share) + 4, "start", apart.name));
  }
  for (const one of shown) {
    const top = topOf(one);
    parts.push(...trace(one, one.points.map(([time, value]) => [x(time), y(value / top)]), floor));
  }
  svg.replaceChildren(...parts);
}

function trace({ name, filled }, pixels, floor) {
  const path = `M${pixels.join("L")}`;
  const line = shape("path", { class: `line ${name}`, d: path });
  if (!filled) return [line];
  const [cx, cy] = pixels.at(-1);
  const area = shape("path", { class: `area ${name}`, d: `${path}V${floor}H${pixels[0][0]}Z` });
  return [area, line, shape("circle", { class: `dot ${name}`, cx, cy, r: 3 })];
}

function label(text, x, y, anchor, name = "") {
  return shape("text", { class: name, x, y, "text-anchor": anchor }, text);
}

/** The points from `start` to `end`. Across a long gap the earlier value holds, as it did. */
function clip(points, start, end) {
  const kept = [];
  for (const [time, value] of [...points, [end, points.at(-1)[1]]]) {
    const last = kept.at(-1);
    if (time <= start) kept.length = 0;
    else if (last && time - last[0] > 2) kept.push([time - 1, last[1]]);
    kept.push([Math.max(time, start), value]);
  }
  return kept;
}

/** A round number at or above every value. */
function axisTop(series) {
  const most = Math.max(0, ...series.flatMap(({ points }) => points.map(([, value]) => value)));
  if (most === 0) return 1;
  const unit = 10 ** Math.floor(Math.log10(most));
  return unit * ([1, 1.2, 1.6, 2, 3, 4, 5, 6, 8].find((step) => step * unit >= most) ?? 10);
}
