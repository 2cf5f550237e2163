// Vectors, convex polygons and the camera. A plane is [nx, ny, nz, offset] and allows n · x <= offset,
// with the normal in thousandths.

/** @type {(a: Vec, b: Vec) => Vec} */
const subtract = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
/** @type {(a: Vec, b: Vec) => number} */
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
/** @type {(a: Vec, b: Vec, share: number) => Vec} */
const mix = (a, b, share) => [0, 1, 2].map((axis) => a[axis] + (b[axis] - a[axis]) * share);

/**
 * The part of a convex polygon that all the planes allow.
 * @param {Vec[]} polygon
 * @param {Vec[]} planes
 */
function clip(polygon, planes) {
  return planes.reduce((corners, plane) => {
    const slack = corners.map((corner) => plane[3] - dot(plane, corner) / 1000);
    return corners.flatMap((corner, here) => {
      const next = (here + 1) % corners.length;
      const kept = slack[here] >= 0 ? [corner] : [];
      const crosses = slack[here] >= 0 !== slack[next] >= 0;
      return crosses ? [...kept, mix(corner, corners[next], slack[here] / (slack[here] - slack[next]))] : kept;
    });
  }, polygon);
}

/**
 * One face of a box: the upper one along the axis if `side` is 1, the lower if it is 0.
 * @param {Vec[]} box
 * @param {number} axis
 * @param {number} side
 */
function face(box, axis, side) {
  return [[0, 0], [1, 0], [1, 1], [0, 1]].map(([u, v]) => {
    const corner = [0, 0, 0];
    [side, u, v].forEach((which, turn) => {
      corner[(axis + turn) % 3] = box[which][(axis + turn) % 3];
    });
    return corner;
  });
}

/** Looks at a point without perspective, as a figure does. */
class Camera {
  /** @param {Vec[]} bounds */
  constructor(bounds) {
    this.bounds = bounds;
    this.yaw = 0;
    this.pitch = 0;
    this.zoom = 1;
    this.pan = [0, 0];
    this.size = [1, 1];
    this.scale = 1;
    this.centre = mix(bounds[0], bounds[1], 0.5);
    /** Right, up and toward the viewer. */
    this.axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
  }

  /** @param {boolean} fromAbove */
  reset(fromAbove) {
    [this.yaw, this.pitch] = fromAbove ? [0, Math.PI / 2] : [0.2, 0.8];
    [this.zoom, this.pan] = [1, [0, 0]];
  }

  /**
   * Call before projecting.
   * @param {number} width
   * @param {number} height
   */
  aim(width, height) {
    const [sinYaw, cosYaw, sinPitch, cosPitch] = [this.yaw, this.pitch].flatMap((angle) => [Math.sin(angle), Math.cos(angle)]);
    this.axes = [
      [cosYaw, sinYaw, 0],
      [-sinYaw * sinPitch, cosYaw * sinPitch, cosPitch],
      [sinYaw * cosPitch, -cosYaw * cosPitch, sinPitch],
    ];
    const extent = subtract(this.bounds[1], this.bounds[0]).map((edge) => edge + 600);
    const [across, upright] = this.axes.map((axis) => dot(axis.map(Math.abs), extent));
    this.size = [width, height];
    this.scale = this.zoom * Math.min(width / across, height / upright);
  }

  /**
   * Pixels right and down, and nearness.
   * @param {Vec} point
   */
  project(point) {
    const offset = subtract(point, this.centre);
    return [
      this.size[0] / 2 + this.pan[0] + this.scale * dot(this.axes[0], offset),
      this.size[1] / 2 + this.pan[1] - this.scale * dot(this.axes[1], offset),
      dot(this.axes[2], offset),
    ];
  }

  /**
   * The point at this height that is seen at a pixel, or null from too flat an angle.
   * @param {number} x
   * @param {number} y
   * @param {number} height
   */
  pointAt(x, y, height) {
    const [right, up, toward] = this.axes;
    if (toward[2] < 0.2) return null;
    const across = (x - this.size[0] / 2 - this.pan[0]) / this.scale;
    const upright = (this.size[1] / 2 + this.pan[1] - y) / this.scale;
    const seen = this.centre.map((middle, axis) => middle + right[axis] * across + up[axis] * upright);
    return seen.map((coordinate, axis) => coordinate + (toward[axis] * (height - seen[2])) / toward[2]);
  }
}
