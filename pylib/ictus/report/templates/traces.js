/** EEG around one event, with controls for position, page length and gain. */
class TraceViewer {
  constructor(parent) {
    const choice = (values, chosen, unit) =>
      element("select", {}, ...values.map((v) => new Option(`${v} ${unit}`, v, false, v === chosen)));
    this.position = element("input", { type: "range", step: 1, ariaLabel: "position in the event" });
    this.seconds = choice([5, 10, 20, 40], 20, "s");
    this.microvolts = choice([30, 70, 150, 300, 700], 150, "µV");
    this.canvas = element("canvas", { className: "traces", role: "img", ariaLabel: "EEG traces" });
    this.caption = element("p", { className: "muted" });
    this.controls = element(
      "div", { className: "controls", oninput: () => this.draw() },
      this.position,
      element("label", {}, "Page ", this.seconds),
      element("label", {}, "Between lines ", this.microvolts),
    );
    parent.append(this.controls, this.canvas, this.caption);
    window.addEventListener("resize", () => this.draw());
  }

  /** Show `trace` or, without one, the reason. */
  show(trace, reason) {
    this.trace = trace;
    this.canvas.hidden = this.controls.hidden = !trace;
    this.caption.textContent = trace ? `${trace.caption} Negative is up; 0.3 to 40 Hz.` : reason;
    if (!trace) return;
    const [knee, levels] = trace.companding;
    this.samples = Float32Array.from(unpack(trace.samples), (level) =>
      level ? knee * Math.sinh((level - 128) / levels) : NaN);
    this.position.value = 0;
    this.draw();
  }

  draw() {
    if (!this.trace || !this.canvas.clientWidth) return;
    const { channels, marks, rate, span } = this.trace, spacing = 26, top = 12;
    const count = this.samples.length / channels.length, seconds = Number(this.seconds.value);
    this.position.max = Math.max(0, Math.ceil(count / rate - seconds));
    this.position.disabled = this.position.max === "0";
    const offset = Number(this.position.value), start = this.trace.start + offset;
    const bottom = top + channels.length * spacing;
    const plot = new Plot(this.canvas, bottom + 18, start, start + seconds, 64), pen = plot.pen;
    plot.bar(...span, 0, 6, EVENT);
    for (const [row, from, to] of marks) plot.bar(from, to, top + row * spacing, spacing, "#fdeae4");
    for (let time = start; time < plot.stop; time++) plot.bar(time, time + 1e-6, top, bottom - top, GRID, 1);
    plot.axis();
    const gain = spacing / Number(this.microvolts.value);
    channels.forEach((channel, row) => {
      const marked = marks.some((mark) => mark[0] === row), middle = top + (row + 0.5) * spacing;
      const colour = marked ? "#a52a15" : INK;
      plot.text(channel, plot.left - 6, middle, { align: "right", colour, bold: marked, width: 58 });
      Object.assign(pen, { strokeStyle: colour, lineWidth: 0.8, lineJoin: "round" });
      pen.beginPath();
      let lifted = true;
      for (let at = offset * rate; at < Math.min(count, (offset + seconds) * rate); at++) {
        const y = middle + gain * this.samples[row * count + at];
        if (!Number.isNaN(y)) pen[lifted ? "moveTo" : "lineTo"](plot.x(this.trace.start + at / rate), y);
        lifted = Number.isNaN(y);
      }
      pen.stroke();
    });
  }
}
