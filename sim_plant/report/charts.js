// Draws each <figure> from the series in its JSON block. Each unit gets an axis of its own.
"use strict";

const DAY_MIN = 24 * 60;
const TICKS_MIN = [1, 5, 15, 30, 60, 120, 180, 360, 720, ...[1, 2, 7, 14, 30, 90, 365].map((days) => days * DAY_MIN)];
const AXIS = { stroke: "#566070", grid: { stroke: "#e9edf2", width: 1 }, ticks: { show: false } };

function clock(minutes, spanMin, brief = false) {
  const day = spanMin > DAY_MIN ? Math.floor(minutes / DAY_MIN) : 0;
  const whole = Math.floor(minutes) - day * DAY_MIN;
  const time = [Math.floor(whole / 60), whole % 60].map((part) => String(part).padStart(2, "0")).join(":");
  if (spanMin <= DAY_MIN || (brief && whole)) return time;
  return `day ${day + 1}${brief ? "" : ` ${time}`}`;
}

function line({ label, unit, colour, style }) {
  return {
    label,
    scale: unit,
    stroke: colour,
    width: style === "edge" || style === "faint" ? 0.75 : 1.5,
    dash: style === "dashed" ? [5, 4] : [],
    points: { show: false },
    value: (_, value) => (value == null ? "" : `${value} ${unit}`),
  };
}

function valueAxes(units) {
  const axes = units.map((unit, index) => ({
    ...AXIS,
    scale: unit,
    label: unit,
    labelSize: 18,
    ...(index ? { side: 1, size: 36, grid: { show: false } } : { size: 52 }),
  }));
  if (units.length === 1 && units[0] === "°C") {
    axes.push({ ...axes[0], scale: "°F", label: "°F", side: 1, size: 36, grid: { show: false } });
  }
  return axes;
}

function scales(units, spanMin) {
  const all = { x: { time: false, range: (_, from, to) => [from, to > spanMin - 6 ? spanMin : to] } };
  if (units.includes("kW")) {
    all.kW = { range: (_, least, most) => uPlot.rangeNum(Math.min(least, 0), most, 0.05, true) };
  }
  if (units.includes("°C")) {
    all["°F"] = { from: "°C", range: (_, ...ends) => ends.slice(0, 2).map((c) => c * 1.8 + 32) };
  }
  return all;
}

function draw(figure) {
  const series = JSON.parse(figure.querySelector("script").textContent);
  const spanMin = Number(figure.dataset.minutes);
  const minutes = series[0].values.map((_, index, all) => (index * spanMin) / all.length);
  const units = [...new Set(series.map((each) => each.unit))];
  const edges = series.flatMap((each, index) => (each.style === "edge" ? [index + 1] : []));
  const size = () => ({ width: figure.clientWidth, height: figure.querySelector("figcaption") ? 230 : 310 });
  const options = {
    ...size(),
    padding: [10, 20, 0, 0],
    scales: scales(units, spanMin),
    axes: [
      { ...AXIS, size: 30, space: 60, incrs: TICKS_MIN, values: (_, ticks) => ticks.map((at) => clock(at, spanMin, true)) },
      ...valueAxes(units),
    ],
    series: [{ label: "Time", value: (_, value) => (value == null ? "" : clock(value, spanMin)) }, ...series.map(line)],
    bands: edges.length ? [{ series: edges.reverse(), fill: "#8a93a022" }] : [],
  };
  const plot = new uPlot(options, [minutes, ...series.map((each) => each.values)], figure);
  addEventListener("resize", () => plot.setSize(size()));
}

document.querySelectorAll("figure").forEach(draw);
