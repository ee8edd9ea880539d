"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const INK = "#1d2733", MUTED = "#5a6675", GRID = "#e4e7eb", GAP = "#c9ced6", EVENT = "#d1432b";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children); // strings become text, never markup
  return made;
}

function unpack(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

function clock(seconds) {
  const whole = Math.floor(seconds), two = (value) => String(value).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
}

/** A cleared canvas with labels on the left, and time from `start` to `stop` across the rest. */
class Plot {
  constructor(canvas, height, start, stop, left) {
    const scale = window.devicePixelRatio;
    canvas.style.height = `${height}px`;
    Object.assign(this, { height, start, stop, left, right: canvas.clientWidth - 4 });
    Object.assign(canvas, { width: canvas.clientWidth * scale, height: height * scale });
    this.pen = canvas.getContext("2d");
    this.pen.scale(scale, scale);
    this.pen.textBaseline = "middle";
  }

  x(time) {
    const share = (time - this.start) / (this.stop - this.start);
    return this.left + Math.min(1, Math.max(0, share)) * (this.right - this.left);
  }

  time(x) {
    return this.start + ((x - this.left) / (this.right - this.left)) * (this.stop - this.start);
  }

  /** However short the span is, it stays visible. */
  bar(start, stop, top, height, colour, leastWidth = 1.5) {
    if (stop <= this.start || start >= this.stop) return;
    this.pen.fillStyle = colour;
    this.pen.fillRect(this.x(start), top, Math.max(leastWidth, this.x(stop) - this.x(start)), height);
  }

  text(text, x, y, { align = "left", colour = MUTED, bold = false, width = 200 } = {}) {
    const font = `${bold ? "bold " : ""}11px system-ui, sans-serif`;
    Object.assign(this.pen, { textAlign: align, fillStyle: colour, font });
    this.pen.fillText(text, x, y, width);
  }

  /** Elapsed time along the bottom 16 pixels. Given the start's second of the day, 30 for both. */
  axis(secondOfDay = null) {
    const top = this.height - (secondOfDay === null ? 16 : 30);
    if (secondOfDay !== null) this.text("time of day", 0, top + 25, { colour: INK });
    const least = (80 * (this.stop - this.start)) / (this.right - this.left);
    const steps = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];
    const step = steps.find((seconds) => seconds >= least) ?? 86400 * Math.ceil(least / 86400);
    for (let time = Math.ceil(this.start / step) * step; time < this.stop; time += step) {
      this.bar(time, time + 1e-6, top, 4, MUTED, 1);
      if (this.x(time) < this.right - 22) {
        this.text(clock(time), this.x(time), top + 11, { align: "center" });
        if (secondOfDay === null) continue;
        this.text(clock((secondOfDay + time) % 86400), this.x(time), top + 25, { align: "center" });
      }
    }
  }
}
