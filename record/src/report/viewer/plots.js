// Closest approach, tracking error, speed, data age and faults on one time axis.

const PLOT_LEFT = 168;
const PLOT_RIGHT = 92;
const ROW_HEIGHT = 48;

/**
 * @typedef {{label: string, unit: string, divisor: number, top: number, limit?: number, limitName?: string,
 *   all: (sample: Sample) => ?number, own?: (index: number) => ?number}} Row
 */

class Plots {
  /** @param {Flight} flight */
  constructor(flight) {
    this.flight = flight;
    this.width = 1;
    this.curves = document.createElement("canvas");
    /** The data and selection that the curves were drawn for. */
    this.curvesKey = "";
  }

  /** @param {number} time */
  x(time) {
    return PLOT_LEFT + ((this.width - PLOT_LEFT - PLOT_RIGHT) * time) / Math.max(this.flight.duration, 0.01);
  }

  /** @param {number} x */
  timeAt(x) {
    return ((x - PLOT_LEFT) / (this.width - PLOT_LEFT - PLOT_RIGHT)) * this.flight.duration;
  }

  /**
   * @param {number} selected
   * @returns {Row[]}
   */
  rows(selected) {
    const { flight } = this;
    const { limit, radii, tracking_bound: bound } = flight.setting;
    const lease = flight.summary ? 1000 * flight.summary.lease_s : flight.setting.lease_ms;
    const furthest = flight.samples.reduce((most, sample) => Math.max(most, sample.stray ?? 0), 10);
    const fastest = flight.samples.reduce((most, sample) => Math.max(most, sample.speed), 100);
    return [
      { label: "closest approach", unit: "m", divisor: 1000, top: 7 * Math.max(...radii), limit, limitName: "limit", all: (sample) => sample.closest },
      {
        label: "tracking error",
        unit: "cm",
        divisor: 10,
        top: Math.max(1.2 * bound, furthest),
        limit: bound,
        limitName: "bound",
        all: (sample) => sample.stray,
      },
      {
        label: "highest speed",
        unit: "m/s",
        divisor: 1000,
        top: fastest,
        all: (sample) => sample.speed,
        own: (index) => flight.speed(index, selected),
      },
      {
        label: "oldest data",
        unit: "s",
        divisor: 1000,
        top: 1.5 * lease,
        limit: lease,
        limitName: "lease",
        all: (sample) => sample.age_ms,
        own: (index) => flight.intent(selected, flight.samples[index].t)?.age_ms ?? null,
      },
    ];
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Row} row
   * @param {number} bottom
   * @param {number} selected
   */
  drawRow(pen, row, bottom, selected) {
    const [left, right, height] = [PLOT_LEFT, this.width - PLOT_RIGHT, ROW_HEIGHT - 7];
    /** @type {(value: number) => number} */
    const y = (value) => bottom - height * Math.min(Math.max(value / row.top, 0), 1);
    /** @type {(colour: string, value: (index: number) => ?number) => void} */
    const curve = (colour, value) => {
      pen.beginPath();
      this.flight.samples.forEach((sample, index) => {
        const found = value(index);
        if (found !== null) pen.lineTo(this.x(sample.t), y(found));
      });
      [pen.strokeStyle, pen.lineWidth] = [colour, 1.3];
      pen.stroke();
    };
    pen.fillStyle = "#f7f8fa";
    pen.fillRect(left, bottom - height, right - left, height);
    [pen.fillStyle, pen.textAlign] = ["#5d6877", "left"];
    pen.fillText(row.label, 16, bottom - height + 12);
    pen.textAlign = "right";
    pen.fillText((row.top / row.divisor).toFixed(2), left - 5, bottom - height + 5);
    pen.fillText("0", left - 5, bottom - 4);
    if (row.limit !== undefined) {
      [pen.fillStyle, pen.textAlign] = ["#d11a00", "left"];
      pen.fillRect(left, y(row.limit), right - left, 1);
      pen.fillText(`${row.limitName} ${(row.limit / row.divisor).toFixed(2)} ${row.unit}`, right + 5, y(row.limit));
    }
    curve("#39434f", (index) => row.all(this.flight.samples[index]));
    if (selected >= 0 && row.own) curve(colourOf(selected), row.own);
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} top
   */
  drawFaults(pen, top) {
    const { events, duration, setting } = this.flight;
    /** @type {(from: number, until: number, colour: string) => void} */
    const bar = (from, until, colour) => {
      pen.fillStyle = colour;
      pen.fillRect(this.x(from), top, Math.max(2, this.x(Math.min(until, duration)) - this.x(from)), 16);
    };
    bar(0, duration, "#f7f8fa");
    if (setting.background) bar(0, setting.background_until ?? duration, "rgba(230,159,0,0.22)");
    for (const [time, text] of events.filter(([, , subject]) => subject === "fault" || subject === "failure")) {
      const end = events.find(([later, other]) => later >= time && other === `over: ${text}`);
      bar(time, end ? end[0] : time, end ? "rgba(209,26,0,0.35)" : "#d11a00");
    }
    [pen.fillStyle, pen.textAlign] = ["#5d6877", "left"];
    pen.fillText("faults", 16, top + 8);
    pen.fillText(setting.background, PLOT_LEFT + 5, top + 8);
    const rough = Math.max(duration, 1) / 12;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
    pen.textAlign = "center";
    for (let tick = 0; tick * step <= duration; tick += 1) {
      pen.fillText(`${Number((tick * step).toFixed(2))} s`, this.x(tick * step), top + 29);
    }
  }

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number} ratio
   * @param {number} time
   * @param {number} selected
   */
  draw(canvas, ratio, time, selected) {
    const { flight, curves } = this;
    const rows = this.rows(selected);
    /** @type {(target: HTMLCanvasElement, font: string) => CanvasRenderingContext2D} */
    const penFor = (target, font) => Object.assign(clearedPen(target, ratio), { font: `${font} system-ui, sans-serif`, textBaseline: "middle" });
    this.width = canvas.width / ratio;
    const key = [canvas.width, canvas.height, flight.generation, flight.samples.length, flight.events.length, selected].join();
    if (key !== this.curvesKey) {
      [this.curvesKey, curves.width, curves.height] = [key, canvas.width, canvas.height];
      const pen = penFor(curves, "12px");
      rows.forEach((row, index) => this.drawRow(pen, row, 4 + ROW_HEIGHT * (index + 1), selected));
      this.drawFaults(pen, 11 + rows.length * ROW_HEIGHT);
    }
    const pen = penFor(canvas, "600 13px");
    pen.drawImage(curves, 0, 0, this.width, canvas.height / ratio);
    [pen.fillStyle, pen.textAlign] = ["#1d2530", "left"];
    pen.fillRect(this.x(time) - 0.5, 8, 1, rows.length * ROW_HEIGHT + 21);
    const sample = flight.samples[indexAt(flight.samples, time)];
    rows.forEach((row, index) => {
      const value = sample ? row.all(sample) : null;
      pen.fillText(value === null ? "–" : `${(value / row.divisor).toFixed(2)} ${row.unit}`, 16, ROW_HEIGHT * (index + 1) - 8);
    });
  }
}
