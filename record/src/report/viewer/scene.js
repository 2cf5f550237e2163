// Draws the world and the drones. Obstacles are translucent and drawn first, so no drone is hidden.

/** Trails of a large swarm keep only about this many points in all. */
const TRAIL_POINTS_MAX = 12000;
/** The cell is drawn this far around the drone. It and the corridor are cut at the drone's height. */
const REGION_MM = 800;

class Scene {
  /** @param {Flight} flight */
  constructor(flight) {
    this.flight = flight;
    this.camera = new Camera(flight.setting.bounds);
    this.camera.reset(flight.setting.is_flat);
    this.backdrop = document.createElement("canvas");
    /** The camera that the backdrop was drawn for. */
    this.backdropKey = "";
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Vec[]} points
   */
  trace(pen, points) {
    pen.beginPath();
    for (const point of points) {
      const [x, y] = this.camera.project(point);
      pen.lineTo(x, y);
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Vec[]} corners
   * @param {string} fill
   * @param {string} stroke
   */
  polygon(pen, corners, fill, stroke) {
    this.trace(pen, corners);
    pen.closePath();
    [pen.fillStyle, pen.strokeStyle] = [fill, stroke];
    pen.fill();
    pen.stroke();
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Vec} centre
   * @param {number} radius in pixels
   */
  circle(pen, centre, radius) {
    const [x, y] = this.camera.project(centre);
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }

  /** @param {CanvasRenderingContext2D} pen */
  drawWorld(pen) {
    const { bounds, obstacles } = this.flight.setting;
    const [low, high] = bounds;
    pen.lineWidth = 1;
    this.polygon(pen, face(bounds, 2, 0), "#f7f8fa", "#c6ccd4");
    const spacing = this.camera.scale * 1000 > 12 ? 1000 : 10000;
    pen.strokeStyle = "#e4e8ed";
    for (const axis of [0, 1]) {
      for (let at = Math.ceil(low[axis] / spacing) * spacing; at < high[axis]; at += spacing) {
        this.trace(pen, [low, high].map((end) => (axis ? [end[0], at, low[2]] : [at, end[1], low[2]])));
        pen.stroke();
      }
    }
    const shades = ["rgba(142,153,168,0.5)", "rgba(170,180,193,0.5)", "rgba(203,210,219,0.9)"];
    const toViewer = this.camera.axes[2];
    const byDepth = obstacles.map((box) => ({ box, depth: dot(toViewer, mix(box[0], box[1], 0.5)) }));
    pen.lineWidth = 0.6;
    for (const { box } of byDepth.sort((a, b) => a.depth - b.depth)) {
      for (const axis of [0, 1, 2].filter((axis) => Math.abs(toViewer[axis]) > 1e-6)) {
        this.polygon(pen, face(box, axis, toViewer[axis] > 0 ? 1 : 0), shades[axis], "rgba(93,104,119,0.45)");
      }
    }
    const [right, bottom] = [this.camera.size[0] - 20, this.camera.size[1] - 16];
    [pen.fillStyle, pen.font, pen.textAlign] = ["#5d6877", "12px system-ui, sans-serif", "right"];
    pen.fillRect(right, bottom, -spacing * this.camera.scale, 2);
    pen.fillText(`${spacing / 1000} m`, right, bottom - 5);
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} agent
   * @param {number} time
   * @param {Vec} position
   * @param {number} pointsMax
   */
  drawTrail(pen, agent, time, position, pointsMax) {
    const last = indexAt(this.flight.samples, time);
    // A few drones show their whole way, thinned out; many show only their latest.
    const stride = pointsMax > 200 ? Math.ceil((last + 1) / pointsMax) : 1;
    const points = [];
    for (let index = Math.max(0, last - pointsMax * stride); index <= last; index += stride) {
      points.push(this.flight.sampled(index, agent));
    }
    this.trace(pen, [...points, position]);
    pen.stroke();
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Intent} intent
   * @param {Vec} position
   */
  drawIntent(pen, intent, position) {
    /** @type {(reach: number) => Vec[]} */
    const square = (reach) => face([-reach, reach].map((step) => [position[0] + step, position[1] + step, position[2]]), 2, 0);
    pen.lineWidth = 1.5;
    this.polygon(pen, clip(square(REGION_MM), intent.cell), "rgba(0,114,178,0.13)", "#0072b2");
    // A corridor knows only the obstacles that a plan could reach.
    this.polygon(pen, clip(square(this.flight.setting.reach), intent.corridor), "rgba(230,159,0,0.16)", "#e69f00");
    pen.strokeStyle = pen.fillStyle = "#1d2530";
    pen.setLineDash([4, 3]);
    this.trace(pen, [position, intent.subgoal, intent.waypoint]);
    pen.stroke();
    pen.setLineDash([]);
    this.circle(pen, intent.subgoal, 3.5);
    pen.fill();
    const [x, y] = this.camera.project(intent.waypoint);
    pen.stroke(new Path2D(`M${x - 7} ${y} l7 -7 l7 7 l-7 7 z`));
  }

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number} ratio canvas pixels per CSS pixel
   * @param {number} time
   * @param {number} selected
   */
  draw(canvas, ratio, time, selected) {
    const { camera, flight, backdrop } = this;
    camera.aim(canvas.width / ratio, canvas.height / ratio);
    const key = [camera.yaw, camera.pitch, camera.zoom, camera.pan, canvas.width, canvas.height].join();
    if (key !== this.backdropKey) {
      [this.backdropKey, backdrop.width, backdrop.height] = [key, canvas.width, canvas.height];
      this.drawWorld(clearedPen(backdrop, ratio));
    }
    const pen = clearedPen(canvas, ratio);
    pen.drawImage(backdrop, 0, 0, camera.size[0], camera.size[1]);

    flight.movers(time).forEach((position, mover) => this.drawMover(pen, mover, position));
    const positions = flight.positions(time);
    positions.forEach((position, agent) => {
      const radius = this.radiusOf(agent);
      pen.strokeStyle = colourOf(agent);
      pen.globalAlpha = selected < 0 || agent === selected ? 0.9 : 0.4;
      pen.lineWidth = agent === selected ? 2.6 : Math.min(1.8, radius / 3);
      this.drawRoute(pen, agent);
      this.drawTrail(pen, agent, time, position, agent === selected ? 2000 : Math.floor(TRAIL_POINTS_MAX / flight.agents));
      for (const goal of flight.agents <= 200 || agent === selected ? flight.setting.goals[agent] : []) {
        this.circle(pen, goal, radius * 0.6);
        pen.stroke();
      }
    });
    pen.globalAlpha = 1;
    const intent = positions[selected] && flight.intent(selected, time);
    if (intent) this.drawIntent(pen, intent, positions[selected]);
    positions.forEach((position, agent) => this.drawWish(pen, agent, position, flight.intent(agent, time)));
    flight.yaws(time).forEach((yaw, agent) => this.drawHeading(pen, agent, positions[agent], yaw));
    this.drawDrones(pen, positions, flight.tooClose(positions, time), selected);
  }

  /**
   * A cross where a drone is steered to, and a dashed ring round it while it is limited.
   * @param {CanvasRenderingContext2D} pen
   * @param {number} agent
   * @param {Vec} position
   * @param {Intent | undefined} intent
   */
  drawWish(pen, agent, position, intent) {
    if (!intent?.wish) return;
    const [x, y] = this.camera.project(intent.wish);
    [pen.strokeStyle, pen.lineWidth] = [colourOf(agent), 1.5];
    pen.stroke(new Path2D(`M${x - 5} ${y - 5} l10 10 m0 -10 l-10 10`));
    pen.setLineDash([2, 3]);
    this.trace(pen, [position, intent.wish]);
    pen.stroke();
    if (intent.limited) {
      [pen.strokeStyle, pen.lineWidth] = ["#e69f00", 2.5];
      this.circle(pen, position, this.radiusOf(agent) + 4);
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  /**
   * A nose that sticks out of the drone.
   * @param {CanvasRenderingContext2D} pen
   * @param {number} agent
   * @param {Vec} position
   * @param {number} yaw
   */
  drawHeading(pen, agent, position, yaw) {
    const [[x, y, z], length] = [position, 1.7 * this.flight.setting.radii[agent]];
    [pen.strokeStyle, pen.lineWidth] = ["#1d2530", 2];
    this.trace(pen, [position, [x + length * Math.cos(yaw), y + length * Math.sin(yaw), z]]);
    pen.stroke();
  }

  /**
   * A ball with its line to the floor, or a cylinder.
   * @param {CanvasRenderingContext2D} pen
   * @param {number} mover
   * @param {Vec} position
   */
  drawMover(pen, mover, position) {
    const { radius, height } = this.flight.setting.movers[mover];
    const [x, y, z] = position;
    const [fill, stroke] = ["rgba(209,26,0,0.2)", "rgba(209,26,0,0.7)"];
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [fill, stroke, 1];
    if (height === null) {
      this.trace(pen, [position, [x, y, this.flight.setting.bounds[0][2]]]);
      pen.stroke();
      this.circle(pen, position, radius * this.camera.scale);
      pen.fill();
      pen.stroke();
      return;
    }
    /** @type {(angle: number, up: number) => Vec} */
    const rim = (angle, up) => [x + radius * Math.cos(angle), y + radius * Math.sin(angle), z + up];
    const [right, left] = [this.camera.yaw, this.camera.yaw + Math.PI];
    this.polygon(pen, [rim(right, 0), rim(right, height), rim(left, height), rim(left, 0)], fill, fill);
    for (const up of [0, height]) {
      this.polygon(pen, Array.from({ length: 24 }, (_, k) => rim((k * Math.PI) / 12, up)), fill, stroke);
    }
  }

  /**
   * In pixels.
   * @param {number} agent
   */
  radiusOf(agent) {
    return Math.max(2, this.flight.setting.radii[agent] * this.camera.scale);
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} agent
   */
  drawRoute(pen, agent) {
    this.trace(pen, this.flight.setting.routes[agent] ?? []);
    pen.stroke();
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Vec[]} positions
   * @param {boolean[]} alarms
   * @param {number} selected
   */
  drawDrones(pen, positions, alarms, selected) {
    const nearness = positions.map((position) => dot(this.camera.axes[2], position));
    [pen.textAlign, pen.textBaseline] = ["center", "middle"];
    for (const agent of [...positions.keys()].sort((a, b) => nearness[a] - nearness[b])) {
      const position = positions[agent];
      const radius = this.radiusOf(agent);
      if (radius > 4) {
        [pen.strokeStyle, pen.lineWidth] = ["rgba(29,37,48,0.25)", 1];
        this.trace(pen, [position, [position[0], position[1], this.flight.setting.bounds[0][2]]]);
        pen.stroke();
      }
      this.circle(pen, position, radius);
      [pen.fillStyle, pen.strokeStyle] = [colourOf(agent), agent === selected ? "#1d2530" : "#fff"];
      pen.lineWidth = agent === selected ? 2 : 1;
      pen.fill();
      if (radius > 4 || agent === selected) pen.stroke();
      if (radius > 6 && this.flight.agents <= 100) {
        const [x, y] = this.camera.project(position);
        pen.font = `600 ${Math.min(radius * 1.3, 14)}px system-ui, sans-serif`;
        pen.fillStyle = "#fff";
        pen.fillText(String(agent), x, y + 0.5);
      }
      if (alarms[agent]) {
        [pen.strokeStyle, pen.lineWidth] = ["#d11a00", 2.5];
        this.circle(pen, position, radius + 7);
        pen.stroke();
      }
    }
  }

  /**
   * The drone under a pixel, or -1.
   * @param {number} x
   * @param {number} y
   * @param {number} time
   */
  pick(x, y, time) {
    const distances = this.flight.positions(time).map((position) => {
      const [across, down] = this.camera.project(position);
      return Math.hypot(across - x, down - y);
    });
    const least = Math.min(...distances);
    const nearest = distances.indexOf(least);
    return least <= Math.max(12, this.radiusOf(nearest)) ? nearest : -1;
  }
}

/**
 * A white canvas to draw on in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @param {number} ratio
 */
function clearedPen(canvas, ratio) {
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  [pen.fillStyle, pen.lineJoin, pen.lineCap] = ["#fff", "round", "round"];
  pen.fillRect(0, 0, canvas.width / ratio, canvas.height / ratio);
  return pen;
}
