// Joins the 3-D view to its controls: the choice of volume, the camera, the cut and the axes' names.

/**
 * @typedef {object} Volume
 * @property {Scene} scene
 * @property {string[]} axes What the image calls the scene's axes. Flow is along the first.
 * @property {number} voxel In metres.
 * @property {(look: Look) => void} draw
 */

(() => {
  const { m4 } = twgl;
  const byId = (/** @type {string} */ id) =>
    /** @type {HTMLElement} */ (document.getElementById(id));
  const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id));
  const canvas = /** @type {HTMLCanvasElement} */ (byId("canvas"));
  const choice = /** @type {HTMLSelectElement} */ (byId("volume"));
  // Keeping the buffer lets the picture be printed or saved.
  const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
  if (!gl) return;
  const renderer = new Renderer(gl, (byId("stage").dataset.ramp ?? "").split(","));
  const labels = [0, 1, 2].map(() => byId("stage").appendChild(document.createElement("span")));
  const camera = { turn: 0, tilt: 0, zoom: 1 };
  /** @type {Map<HTMLElement, Promise<Volume>>} */
  const loaded = new Map();
  /** @type {Volume | undefined} */
  let shown;
  let frame = 0;

  /** @param {HTMLElement} source @returns {Promise<Volume>} */
  async function load(source) {
    const packed = Uint8Array.from(atob(source.textContent ?? ""), (c) => c.charCodeAt(0));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    const layout = JSON.parse(source.dataset.layout ?? "");
    const data = await new Response(stream).arrayBuffer();
    return { ...layout, draw: renderer.load(layout.scene, data) };
  }

  /** Faces the inlet and a cut that runs along the flow. */
  function reset() {
    const flow = shown?.axes[0];
    camera.turn = flow === "z" ? -0.5 - Math.PI / 2 : 0.5;
    camera.tilt = 0.4;
    camera.zoom = 1;
    input("cut-axis").value = flow === "z" ? "x" : "z";
    // Cutting half of the cells away reveals the network. Without cells, the slider cuts that.
    input("cut").value = shown?.scene.cells ? "0.5" : "1";
    input("cut-network").checked = !shown?.scene.cells;
    redraw();
  }

  async function choose() {
    const index = choice.selectedIndex;
    const source = /** @type {HTMLElement} */ (document.querySelectorAll(".scene")[index]);
    loaded.set(source, loaded.get(source) ?? load(source));
    const volume = await loaded.get(source);
    if (!volume || index !== choice.selectedIndex) return;
    const alike = shown?.axes[0] === volume.axes[0] && !shown.scene.cells === !volume.scene.cells;
    shown = volume;
    if (!alike) reset();
    input("cells").disabled = !volume.scene.cells;
    byId("about").textContent = source.dataset.about ?? "";
    redraw();
  }

  /** From the scene to the screen, with the axes swapped back. @param {Volume} volume */
  function projection({ scene, axes }) {
    const [radius, aspect] = [Math.hypot(...scene.extent) / 2, canvas.width / canvas.height];
    const half = (1.04 * radius) / camera.zoom / Math.min(aspect, 1);
    const lens = m4.ortho(-half * aspect, half * aspect, -half, half, -2 * radius, 2 * radius);
    // As in the slices, y points up, or to the right if the flow is along it.
    const roll = axes[0] === "y" ? -Math.PI / 2 : 0;
    const turned = m4.rotateZ(m4.rotateY(m4.rotateX(lens, camera.tilt), camera.turn), roll);
    const swap = axes.flatMap((axis) => [..."xyzw"].map((name) => Number(name === axis)));
    const centre = scene.extent.map((edge) => -edge / 2);
    return m4.translate(m4.multiply(turned, [...swap, 0, 0, 0, 1]), centre);
  }

  /** @param {number} metres */
  function length(metres) {
    const [unit, size] =
      metres >= 1e-3 ? ["mm", 1e-3] : metres >= 1e-6 ? ["µm", 1e-6] : ["nm", 1e-9];
    return `${Number((metres / size).toPrecision(3))} ${unit}`;
  }

  /** @param {HTMLElement} first @param {HTMLElement} second */
  function overlap(first, second) {
    const [a, b] = [first.getBoundingClientRect(), second.getBoundingClientRect()];
    return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  }

  /**
   * Names each axis beside one of its edges on the box's outline, the lower or the left one.
   * @param {Volume} volume
   * @param {import("twgl.js").m4.Mat4} toClip
   */
  function nameAxes({ scene, axes, voxel }, toClip) {
    const [width, height] = [canvas.clientWidth / 2, canvas.clientHeight / 2];
    const pixels = (/** @type {number[]} */ shares) => {
      const [x, y] = m4.transformPoint(
        toClip,
        shares.map((share, i) => share * scene.extent[i]),
      );
      return [x * width, -y * height];
    };
    labels.forEach((label, axis) => {
      const [dx, dy] = pixels([0, 1, 2].map((i) => (i === axis ? 1 : 0.5)));
      const arrow = "←↖↑↗→↘↓↙←"[Math.round((4 * Math.atan2(dy, dx)) / Math.PI) + 4];
      const edge = length(scene.extent[axis] * voxel);
      label.textContent = `${axes[axis]}${axis ? "" : " (flow)"}, ${edge} ${arrow}\ufe0e`;
      const span = Math.hypot(dx, dy);
      const [nx, ny] = [-dy, dx].map((part) => (part / span) * (dx + 0.01 * dy < 0 ? -1 : 1));
      const edges = [0, 1, 2, 3].map((i) => pixels([i & 1, i >> 1].toSpliced(axis, 0, 0.5)));
      const [x, y] = edges.reduce((a, b) =>
        a[0] * nx + a[1] * ny > b[0] * nx + b[1] * ny ? a : b,
      );
      const [room, half] = [label.offsetWidth / 2 + 6, width - 2];
      label.style.visibility = span < 8 ? "hidden" : "visible";
      label.style.left = `${width + Math.max(room - half, Math.min(half - room, x + nx * room))}px`;
      label.style.top = `${height + y + ny * 18}px`;
      // The names of two short edges would lie on each other.
      const covered = labels.slice(0, axis).find((other) => overlap(other, label));
      if (covered) label.style.top = `${covered.offsetTop + covered.offsetHeight}px`;
    });
  }

  function draw() {
    frame = 0;
    if (!shown) return;
    const { scene, axes } = shown;
    twgl.resizeCanvasToDisplaySize(canvas, Math.min(devicePixelRatio, 2));
    const cut = (/** @type {number} */ axis) =>
      axes[axis] === input("cut-axis").value ? input("cut").valueAsNumber : 1;
    // Spheres reach out of the box, and only the cut itself may trim them.
    const trims = (/** @type {number} */ axis) => input("cut-network").checked && cut(axis) < 1;
    const network = scene.extent.map((edge, axis) => (trims(axis) ? edge * cut(axis) : 1e30));
    const toClip = projection(shown);
    shown.draw({
      toClip,
      cells: input("cells").checked ? scene.extent.map((edge, axis) => edge * cut(axis)) : null,
      network: input("network").checked ? network : null,
      isolated: input("isolated").checked,
    });
    nameAxes(shown, toClip);
  }

  function redraw() {
    if (!frame) frame = requestAnimationFrame(draw);
  }

  /** @param {number} right @param {number} down @param {number} closer */
  function move(right, down, closer) {
    camera.turn += right;
    camera.tilt = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, camera.tilt + down));
    camera.zoom = Math.max(0.5, Math.min(20, camera.zoom * Math.exp(closer)));
    redraw();
  }

  let pointer = [0, 0];
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointer = [event.clientX, event.clientY];
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!canvas.hasPointerCapture(event.pointerId) || !event.isPrimary) return;
    move((event.clientX - pointer[0]) / 150, (event.clientY - pointer[1]) / 150, 0);
    pointer = [event.clientX, event.clientY];
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      // Until the view is clicked, the wheel scrolls the page past it.
      if (document.activeElement !== canvas) return;
      event.preventDefault();
      move(0, 0, -0.12 * Math.sign(event.deltaY));
    },
    { passive: false },
  );
  /** @type {Record<string, [number, number, number]>} */
  const keys = {
    ArrowLeft: [-0.1, 0, 0],
    ArrowRight: [0.1, 0, 0],
    ArrowUp: [0, -0.1, 0],
    ArrowDown: [0, 0.1, 0],
    "+": [0, 0, 0.12],
    "-": [0, 0, -0.12],
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    move(...keys[event.key]);
  });
  byId("reset").addEventListener("click", reset);
  choice.addEventListener("change", choose);
  for (const link of document.querySelectorAll("a[data-volume]")) {
    link.addEventListener("click", () => {
      choice.selectedIndex = Number(link.getAttribute("data-volume"));
      choose();
    });
  }
  byId("view").addEventListener("input", redraw);
  new ResizeObserver(redraw).observe(canvas);
  choose();
})();
