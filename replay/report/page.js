// Text from the trace only ever goes into textContent and data attributes.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const threads = Object.keys(data.threads).map(Number);
const cells = [];
let cursor = 0;

const rowOf = (thread) => 3 + threads.indexOf(thread);
const columnOf = (position) => 2 + position;

function place(className, text, row, column) {
  const element = document.createElement("div");
  element.className = className;
  element.textContent = text;
  element.style.gridRow = row;
  element.style.gridColumn = column;
  return byId("timeline").appendChild(element);
}

function drawBands(thread) {
  const end = columnOf(data.events.length);
  let band = null;
  data.events.forEach((event, position) => {
    if (event.thread !== thread) return;
    if (event.inside && !band) {
      band = place(`band ${event.inside}`, "", rowOf(thread), `${columnOf(position)} / ${end}`);
    } else if (!event.inside && band) {
      band.style.gridColumnEnd = columnOf(position) + 1;
      band = null;
    }
  });
}

function drawTimeline() {
  const end = columnOf(data.events.length);
  threads.forEach((thread, row) => {
    if (row % 2) place("stripe", "", rowOf(thread), `1 / ${end}`);
    place("thread", data.threads[thread], rowOf(thread), 1);
    drawBands(thread);
  });
  place("thread corner", "", 1, 1);
  const cycle = data.events.findIndex((event) => event.index >= data.cycle);
  if (cycle >= 0) place("cycle", "repeats for ever", 2, `${columnOf(cycle)} / ${end}`);
  data.events.forEach((event, position) => {
    place(event.skipped ? "number skipped" : "number", (event.skipped ? "\u2026 " : "") + event.index, 1, columnOf(position));
    const label = event.label + (event.repeats ? ` \u00d7${event.repeats}` : "");
    const cell = place(`event ${event.family}`, label, rowOf(event.thread), columnOf(position));
    cell.classList.toggle("deciding", data.pair.includes(event.index));
    cell.title = event.text;
    cell.onclick = () => goTo(position);
    cells.push(cell);
  });
}

function showSource(event) {
  const source = data.sources[event.file];
  if (!source) return;
  const latest = new Map(data.events.slice(0, cursor + 1).map((other) => [other.thread, other]));
  const isOn = (line) => (other) => other.file === event.file && other.line === line;
  const deciding = data.events.filter((other) => data.pair.includes(other.index));
  const lines = document.createDocumentFragment();
  source.lines.forEach((text, number) => {
    const line = lines.appendChild(document.createElement("div"));
    line.textContent = text;
    line.dataset.line = number + 1;
    line.dataset.threads = [...latest.values()].filter(isOn(number + 1)).map((other) => data.threads[other.thread].split(" ")[0]).join(" ");
    line.classList.toggle("current", event.line === number + 1);
    line.classList.toggle("deciding", deciding.some(isOn(number + 1)));
  });
  byId("file").textContent = source.name;
  byId("source").replaceChildren(lines);
  const current = byId("source").querySelector(".current");
  if (current) byId("source").scrollTop = current.offsetTop - byId("source").clientHeight / 2;
}

function goTo(position) {
  cursor = Math.max(0, Math.min(position, data.events.length - 1));
  cells.forEach((cell, other) => {
    cell.classList.toggle("current", other === cursor);
    cell.classList.toggle("ahead", other > cursor);
  });
  const event = data.events[cursor];
  byId("now").textContent = `Event ${event.index}: ${event.text}`;
  cells[cursor].scrollIntoView({block: "nearest", inline: "nearest"});
  showSource(event);
}

function goToEvent(index) {
  goTo(data.events.filter((event) => event.index <= index).length - 1);
}

if (data.events.length > 0) {
  byId("player").hidden = false;
  drawTimeline();
  byId("first").onclick = () => goTo(0);
  byId("back").onclick = () => goTo(cursor - 1);
  byId("step").onclick = () => goTo(cursor + 1);
  byId("last").onclick = () => goTo(Infinity);
  for (const link of document.querySelectorAll("a")) link.onclick = () => goToEvent(Number(link.hash.slice(1)));
  document.onkeydown = (key) => {
    const by = {ArrowLeft: -1, ArrowRight: 1}[key.key];
    if (!by || key.altKey) return;
    key.preventDefault();
    goTo(cursor + by);
  };
  goToEvent(/^#\d+$/.test(location.hash) ? Number(location.hash.slice(1)) : data.start);
}
