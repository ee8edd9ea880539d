const SHADES = [[12, 8, 38], [80, 18, 123], [182, 54, 121], [251, 136, 97], [252, 253, 191]];
const FAULT = "#d99a1e", UNJUDGED = "#f7e3b5";
const timeline = document.getElementById("timeline");
let chosen = -1, timelinePlot;

function spectrogramImage(side) {
  const levels = unpack(side.spectrogram), rows = data.trends.rows, width = levels.length / rows;
  const image = new ImageData(width, rows);
  levels.forEach((level, at) => {
    if (!level) return;
    const place = (level / 256) * (SHADES.length - 1), low = Math.floor(place);
    const colour = SHADES[low].map((value, k) => value + (place - low) * (SHADES[low + 1][k] - value));
    image.data.set([...colour, 255], 4 * ((rows - 1 - (at % rows)) * width + Math.floor(at / rows)));
  });
  const canvas = element("canvas", { width, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

const { sides, step, top: topHertz } = data.trends;
const panels = [
  {
    name: "score",
    ticks: [[0, "0"], [0.5, "0.5"], [1, "1"]],
    draw(plot, top, height) {
      const seconds = data.scores.step;
      for (const span of data.unjudged) plot.bar(...span, top, height, UNJUDGED);
      unpack(data.scores.values).forEach((level, at) => {
        const size = ((level - 1) / 254) * height;
        plot.bar(at * seconds, (at + 1.3) * seconds, top + height - size, size, "#4f8fc7", 1);
      });
    },
  },
  ...sides.map((side) => ({
    name: `${side.name}, Hz`,
    ticks: [0, 10, 20].map((hertz) => [hertz / topHertz, hertz]),
    image: spectrogramImage(side),
    draw(plot, top, height) {
      const { pen, left, right } = plot;
      pen.drawImage(this.image, 0, 0, data.end / step, this.image.height, left, top, right - left, height);
    },
  })),
  ...sides.map((side) => ({
    name: `${side.name} aEEG, µV`,
    ticks: [[0, "0"], [100 / 254, "10"], [200 / 254, "100"]],
    draw(plot, top, height) {
      const levels = unpack(side.aeeg), y = (level) => top + height * (1 - (level - 1) / 254);
      for (let at = 0; at < levels.length / 2; at++) {
        const [low, high] = levels.subarray(2 * at);
        if (low) plot.bar(at * step, (at + 1.3) * step, y(high), y(low) - y(high) + 1, "#33475b", 1);
      }
    },
  })),
];

function drawTimeline() {
  const height = 58, pitch = 70, first = 24, bottom = first + panels.length * pitch - 10;
  const plot = (timelinePlot = new Plot(timeline, bottom + (data.start === null ? 18 : 32), 0, data.end, 122));
  plot.text("events", 0, 8, { colour: INK });
  panels.forEach((panel, index) => {
    const top = first + index * pitch;
    plot.text(panel.name, 0, top + height / 2, { colour: INK, width: 92 });
    for (const [share, label] of panel.ticks) {
      plot.bar(0, data.end, top + height * (1 - share), 1, GRID);
      plot.text(label, plot.left - 5, top + height * (1 - share), { align: "right" });
    }
    panel.draw(plot, top, height);
    for (const gap of data.gaps) plot.bar(...gap, top, height, GAP);
  });
  for (const span of data.faults) plot.bar(...span, 16, 4, FAULT);
  for (const { span } of data.events) plot.bar(...span, 3, 10, EVENT, 3);
  if (chosen >= 0) {
    const [from, to] = data.events[chosen].span.map((time) => plot.x(time));
    plot.pen.strokeStyle = EVENT;
    plot.pen.strokeRect(from - 1.5, 0.5, Math.max(3, to - from) + 3, bottom);
  }
  plot.axis(data.start);
}

function reviewEvents() {
  const rows = [...document.querySelectorAll("#events tbody tr")];
  const [previous, next, title] = ["previous", "next", "chosen"].map((id) => document.getElementById(id));
  const viewer = new TraceViewer(document.getElementById("viewer"));
  function choose(index) {
    if (!rows[index]) return;
    rows[chosen]?.classList.remove("chosen");
    chosen = index;
    const row = rows[index], list = row.closest(".scroll"), { span, trace } = data.events[index];
    row.classList.add("chosen");
    const lowest = row.offsetTop + row.offsetHeight - list.clientHeight;
    list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), row.offsetTop - 30);
    previous.disabled = index === 0;
    next.disabled = index === rows.length - 1;
    title.textContent = `Event ${index + 1} of ${rows.length}, ${span.map(clock).join(" to ")}`;
    viewer.show(trace, "This page holds no traces for this event; open the recording at this time.");
    drawTimeline();
  }
  rows.forEach((row, index) => { row.onclick = row.onfocus = () => choose(index); });
  previous.onclick = () => choose(chosen - 1);
  next.onclick = () => choose(chosen + 1);
  timeline.onclick = (click) => {
    const time = timelinePlot.time(click.offsetX);
    const distances = data.events.map(({ span }) => Math.max(span[0] - time, time - span[1]));
    choose(distances.indexOf(distances.reduce((a, b) => Math.min(a, b))));
  };
  choose(0);
}

if (data.events.length) reviewEvents();
else drawTimeline();
window.addEventListener("resize", drawTimeline);
