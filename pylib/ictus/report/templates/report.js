const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

function drawTimeline(canvas, recording, index, systems) {
  const lane = 26, top = 14, bottom = top + systems.length * lane;
  const plot = new Plot(canvas, bottom + 18, 0, recording.end, 190);
  plot.text("reference", 0, 6);
  plot.bar(0, recording.end, 2, 8, "#f1f3f6");
  for (const span of recording.seizures) {
    plot.bar(...span, 2, 8, INK);
    plot.bar(...span, top, bottom - top, "#1d273312");
  }
  systems.forEach((system, row) => {
    const floor = top + (row + 1) * lane - 7;
    plot.text(system.name, 0, floor - 6, { colour: system.colour, bold: true, width: 75 });
    const [cells, missed, falseAlarms] = system.timelines[index] ?? [""];
    const errors = [missed && `${missed} missed`, falseAlarms && `${falseAlarms} false`].filter(Boolean);
    plot.text(cells ? errors.join(", ") : "not decoded", 80, floor - 6, { width: 104 });
    plot.bar(0, recording.end, floor, 1, GRID);
    const seconds = Math.ceil(recording.end) / cells.length;
    const edge = (at) => plot.time(Math.round(plot.x(at * seconds))); // whole pixels leave no seams
    [...cells].forEach((cell, at) => {
      const digit = DIGITS.indexOf(cell), height = ((digit >> 1) / 31) * (lane - 9);
      plot.bar(edge(at), edge(at + 1), floor - height, height, `${system.colour}66`, 0);
      if (digit & 1) plot.bar(edge(at), edge(at + 1), floor + 1, 4, system.colour);
    });
  });
  for (const gap of recording.gaps) plot.bar(...gap, 2, bottom - 2, GAP);
  plot.axis();
}

/** Wire up the list of recordings, and return the function that draws its current page. */
function timelines(section, set) {
  const [filter, shown, order, previous, next, place, list] =
    ["filter", "shown", "order", "previous", "next", "place", "timelines"]
      .map((name) => section.querySelector(`.${name}`));
  let first = 0, pageSize = 0;
  function draw() {
    const systems = shown.value ? [set.systems[shown.value]] : set.systems;
    const errors = (index) => systems.reduce((sum, system) => {
      const [, missed = 0, falseAlarms = 0] = system.timelines[index] ?? [];
      return sum + missed + falseAlarms;
    }, 0);
    const found = set.recordings
      .map((recording, index) => ({ recording, index, errors: errors(index) }))
      .filter(({ recording }) =>
        `${recording.name} ${recording.patient}`.toLowerCase().includes(filter.value.toLowerCase()));
    if (order.value === "errors") found.sort((a, b) => b.errors - a.errors);
    pageSize = Math.max(2, Math.floor(28 / (systems.length + 2)));
    const page = found.slice(first, first + pageSize);
    place.textContent = page.length ? `${first + 1} to ${first + page.length} of ${found.length}` : "none";
    previous.disabled = first === 0;
    next.disabled = first + pageSize >= found.length;
    list.replaceChildren();
    for (const { recording, index } of page) {
      const canvas = element("canvas", { role: "img", ariaLabel: `timeline of ${recording.name}` });
      const patient = element("span", { className: "muted" }, ` patient ${recording.patient}`);
      list.append(element("div", { className: "recording" }, element("b", {}, recording.name), patient, canvas));
      drawTimeline(canvas, recording, index, systems);
    }
  }
  const goTo = (index) => { first = Math.max(0, index); draw(); };
  filter.oninput = shown.onchange = order.onchange = () => goTo(0);
  previous.onclick = () => goTo(first - pageSize);
  next.onclick = () => goTo(first + pageSize);
  window.addEventListener("resize", draw);
  return draw;
}

/** The same for the traces of errors. */
function worstErrors(section, set) {
  const system = section.querySelector(".system"), error = section.querySelector(".error");
  const viewer = new TraceViewer(section.querySelector(".errors"));
  error.onchange = () => {
    const chosen = set.systems[system.value].errors[error.value];
    viewer.show(chosen?.trace, chosen?.fault ?? "This system made no errors on this set.");
  };
  system.onchange = () => {
    error.replaceChildren(...set.systems[system.value].errors.map((e, at) => new Option(e.title, at)));
    error.hidden = !error.length;
    error.onchange();
  };
  system.onchange();
  return () => viewer.draw();
}

const tabs = [...document.querySelectorAll("nav button")], sections = [...document.querySelectorAll("section")];
tabs.forEach((tab, index) => {
  const drawers = [timelines, worstErrors].map((part) => part(sections[index], data[index]));
  tab.onclick = () => {
    tabs.forEach((other) => other.setAttribute("aria-pressed", other === tab));
    sections.forEach((section, at) => { section.hidden = at !== index; });
    drawers.forEach((draw) => draw());
  };
});
tabs[0].click();
