// The page's controls. Users' text reaches the page only through textContent.

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {string} text
 */
function textElement(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/**
 * Fills a description list, leaving out what has no value.
 * @param {string} id
 * @param {[string, (string | null | undefined)][]} entries
 */
function describe(id, entries) {
  element(id).replaceChildren(...entries.flatMap(([term, value]) => (value ? [textElement("dt", term), textElement("dd", value)] : [])));
}

/**
 * The server answers only to the token in the page's address.
 * @param {string} path
 * @param {RequestInit} options
 */
function askTheFlight(path, options = {}) {
  return fetch(path, { ...options, headers: { Token: location.hash.slice(1) } });
}

class Page {
  /**
   * @param {{scene: Setting, update: Update}} data
   * @param {boolean} isLive
   */
  constructor(data, isLive) {
    this.flight = new Flight(data.scene);
    this.scene = new Scene(this.flight);
    this.plots = new Plots(this.flight);
    this.sceneCanvas = /** @type {HTMLCanvasElement} */ (element("scene"));
    this.plotCanvas = /** @type {HTMLCanvasElement} */ (element("plots"));
    this.scrub = /** @type {HTMLInputElement} */ (element("scrub"));
    this.chooser = /** @type {HTMLSelectElement} */ (element("agent"));
    this.speed = /** @type {HTMLSelectElement} */ (element("speed"));
    this.isLive = isLive;
    this.isPlaying = isLive;
    this.isStale = true;
    this.lastFrame = performance.now();
    this.selected = -1;
    /** Whether the next click on the scene is a goal. */
    this.isAiming = false;
    data.scene.names.forEach((name, agent) => this.chooser.add(new Option(name ? `${agent}: ${name}` : String(agent), String(agent))));
    this.receive(data.update);
    this.time = this.flight.summary?.failure_time_s ?? this.flight.duration;
    this.listen();
    if (isLive) this.poll();
    this.animate();
  }

  /** @param {Update} update */
  receive(update) {
    const { flight } = this;
    const eventsBefore = flight.events.length;
    flight.add(update);
    const { summary, setting } = flight;
    this.isLive &&= !summary;
    this.isStale = true;
    this.scrub.max = String(flight.duration);
    document.title = `${setting.title} · mc-swarm`;
    element("title").textContent = setting.title;
    const unfinished = this.isLive ? "live" : setting.routes.length ? "planned" : "cut short";
    element("outcome").textContent = summary ? summary.outcome.replace("_", " ") : unfinished;
    element("outcome").className = `badge ${summary ? (summary.reason ? "bad" : "good") : ""}`;
    Object.assign(element("reason"), { textContent: summary?.reason ?? "", hidden: !summary?.reason });
    /** @type {(value: number | null | undefined, digits: number, unit: string) => ?string} */
    const figure = (value, digits, unit) => (typeof value === "number" ? `${value.toFixed(digits)} ${unit}` : null);
    describe("figures", [
      ["agents", String(flight.agents)],
      ["mode", setting.paper ? `${setting.mode}, paper preset` : setting.mode],
      ["flight time", figure(summary?.flight_time_s, 2, "s")],
      ["predicted time", figure(setting.expected_s, 1, "s")],
      ["closest approach", figure(summary?.min_separation_m, 3, "m")],
      ["clearance", figure(summary?.min_clearance_m, 3, "m")],
      ["closest mover", figure(summary?.min_mover_clearance_m, 3, "m")],
      ["peer messages", summary && String(summary.peer_messages)],
      ["small obstacles not drawn", setting.hidden_obstacles ? String(setting.hidden_obstacles) : null],
    ]);
    for (const [time, text] of flight.events.slice(eventsBefore)) {
      const button = textElement("button", `${time.toFixed(2)} s  ${text}`);
      button.onclick = () => this.seek(time);
      element("events").appendChild(document.createElement("li")).append(button);
    }
  }

  async poll() {
    const { flight } = this;
    while (this.isLive) {
      try {
        const response = await askTheFlight(`since/${flight.generation}/${flight.samples.length}/${flight.intentCount}`);
        this.receive(await response.json());
      } catch {
        this.isLive = false;
        element("outcome").textContent = "disconnected";
      }
      await new Promise((resume) => setTimeout(resume, 100));
    }
  }

  /** @param {number} time */
  seek(time) {
    this.time = Math.min(Math.max(time, 0), this.flight.duration);
    [this.isPlaying, this.isStale] = [false, true];
  }

  /** @param {number} agent */
  select(agent) {
    [this.selected, this.chooser.value, this.isStale] = [agent, String(agent), true];
    this.isAiming = false;
  }

  /**
   * To the selected drone. What becomes of it shows among the events.
   * @param {string} action
   * @param {Vec[]} goals In metres.
   */
  async order(action, goals) {
    const body = JSON.stringify({ id: Date.now(), action, agents: [this.selected], goals });
    const request = askTheFlight("order", { method: "POST", body });
    element("sent").textContent = await request.then((response) => response.text(), () => "the flight does not answer");
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  click(x, y) {
    if (!this.isAiming) return this.select(this.scene.pick(x, y, this.time));
    const goal = this.scene.camera.pointAt(x, y, this.flight.positions(this.flight.duration)[this.selected][2]);
    [this.isAiming, this.isStale] = [false, true];
    if (goal) this.order("goto", [goal.map((millimetres) => Math.round(millimetres) / 1000)]);
    else element("sent").textContent = "look from higher up to give a goal";
  }

  togglePlay() {
    if (!this.isPlaying && this.time >= this.flight.duration) this.time = 0;
    if (!this.isPlaying && this.isLive) this.time = this.flight.duration;
    [this.isPlaying, this.isStale] = [!this.isPlaying, true];
  }

  /** @param {() => void} change */
  moveCamera(change) {
    change();
    this.isStale = true;
  }

  listen() {
    const { camera } = this.scene;
    element("play").onclick = () => this.togglePlay();
    element("orbit").onclick = () => this.moveCamera(() => camera.reset(false));
    element("top").onclick = () => this.moveCamera(() => camera.reset(true));
    element("save").onclick = () => this.save();
    element("goto").onclick = () => ([this.isAiming, this.isStale] = [!this.isAiming, true]);
    for (const action of ["hold", "resume", "land"]) element(action).onclick = () => this.order(action, []);
    this.scrub.oninput = () => this.seek(Number(this.scrub.value));
    this.chooser.onchange = () => this.select(Number(this.chooser.value));
    new ResizeObserver(() => this.moveCamera(() => {})).observe(this.sceneCanvas);
    document.onkeydown = (event) => {
      if (event.target !== document.body) return;
      if (event.key === " ") this.togglePlay();
      if (event.key === "ArrowLeft" || event.key === "ArrowRight") this.seek(this.time + (event.key === "ArrowLeft" ? -0.1 : 0.1));
    };
    this.plotCanvas.onpointerdown = this.plotCanvas.onpointermove = (event) => {
      if (event.buttons) this.seek(this.plots.timeAt(event.offsetX));
    };

    let dragged = 0;
    this.sceneCanvas.onpointerdown = (event) => {
      dragged = 0;
      this.sceneCanvas.setPointerCapture(event.pointerId);
    };
    this.sceneCanvas.onpointerup = (event) => {
      if (dragged < 4) this.click(event.offsetX, event.offsetY);
    };
    this.sceneCanvas.onpointermove = ({ buttons, shiftKey, movementX, movementY }) => {
      if (!buttons) return;
      dragged += Math.hypot(movementX, movementY);
      this.moveCamera(() => {
        if (shiftKey || buttons !== 1) {
          camera.pan = [camera.pan[0] + movementX, camera.pan[1] + movementY];
        } else {
          camera.yaw -= movementX / 150;
          camera.pitch = Math.min(Math.max(camera.pitch + movementY / 150, 0), Math.PI / 2);
        }
      });
    };
    this.sceneCanvas.onwheel = (event) => {
      event.preventDefault();
      const factor = Math.min(Math.max(camera.zoom * Math.exp(-event.deltaY / 500), 0.3), 100) / camera.zoom;
      // The point under the cursor stays there.
      const cursor = [event.offsetX - camera.size[0] / 2, event.offsetY - camera.size[1] / 2];
      this.moveCamera(() => {
        camera.zoom *= factor;
        camera.pan = camera.pan.map((pan, axis) => cursor[axis] + (pan - cursor[axis]) * factor);
      });
    };
  }

  save() {
    const [width, height] = [this.sceneCanvas.clientWidth * 3, this.sceneCanvas.clientHeight * 3];
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    this.scene.draw(canvas, 3, this.time, this.selected);
    Object.assign(document.createElement("a"), { href: canvas.toDataURL(), download: "mc-swarm.png" }).click();
  }

  animate() {
    const [now, { duration }] = [performance.now(), this.flight];
    if (this.isPlaying) {
      this.time = Math.min(this.time + ((now - this.lastFrame) / 1000) * Number(this.speed.value), duration);
      // Live, stay just behind the newest data, so that motion is smooth between polls.
      if (this.isLive) this.time = Math.max(this.time, duration - 0.4);
      [this.isPlaying, this.isStale] = [this.isLive || this.time < duration, true];
    }
    this.lastFrame = now;
    if (this.isStale) this.draw();
    requestAnimationFrame(() => this.animate());
  }

  draw() {
    const { flight, time, selected } = this;
    this.isStale = false;
    for (const canvas of [this.sceneCanvas, this.plotCanvas]) {
      const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.max(1, Math.round(size * devicePixelRatio)));
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    }
    this.scene.draw(this.sceneCanvas, devicePixelRatio, time, selected);
    this.plots.draw(this.plotCanvas, devicePixelRatio, time, selected);
    this.scrub.value = String(time);
    element("clock").textContent = `${time.toFixed(2)} s`;
    element("play").textContent = this.isPlaying ? "Pause" : "Play";
    element("selected").textContent = selected < 0 ? "" : flight.name(selected);

    const position = selected < 0 ? undefined : flight.positions(time)[selected];
    const intent = position && flight.intent(selected, time);
    /** @type {(point: Vec | undefined) => string | undefined} */
    const place = (point) => point?.map((millimetres) => (millimetres / 1000).toFixed(2)).join(", ");
    element("legend").hidden = !intent;
    element("orders").hidden = !(position && this.isLive && flight.setting.takes_orders);
    element("goto").setAttribute("aria-pressed", String(this.isAiming));
    describe("details", [
      ["position", place(position)],
      ["speed", position && `${(flight.speed(indexAt(flight.samples, time), selected) / 1000).toFixed(2)} m/s`],
      ["state from", intent && time - intent.t > 0.2 ? `${intent.t.toFixed(2)} s` : null],
      ["steered to", intent?.wish && `${place(intent.wish)}${intent.limited ? " (limited)" : ""}`],
      ["subgoal", place(intent?.subgoal)],
      ["waypoint", place(intent?.waypoint)],
      ["data age", intent && `${intent.age_ms} ms`],
      ["waits for", intent && intent.waits_for !== null ? flight.name(intent.waits_for) : null],
    ]);
  }
}

/** A report holds its flight, and the live view asks for it. */
async function openPage() {
  let data = JSON.parse(element("data").textContent ?? "");
  const isLive = data === null;
  if (isLive) {
    const response = await askTheFlight("flight");
    if (!response.ok) {
      Object.assign(element("reason"), { textContent: await response.text(), hidden: false });
      return;
    }
    data = await response.json();
  }
  const page = new Page(data, isLive);
  page.draw();
  // For the browser's console.
  Object.assign(globalThis, { page });
}

openPage();
