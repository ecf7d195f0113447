// Drawing the map. The ground has its own canvas, which is drawn again only when the view has changed.

const INK = "#212529";
const ROAD = "#c9cbc9";
const GRID = "#e9e9e5";
const ROUTE = "#212529";
const PAST_ROUTE = "#21252955";
const GRID_PIXELS = 120; // the most between the lines of the grid, and the longest scale bar
const SETTLE_MS = 100; // The ground is drawn again once the view has been still for so long.

/** Give a canvas a size, clear it, and return its context, which then counts in CSS pixels. */
function blankContext(canvas, width, height) {
  const density = Math.min(window.devicePixelRatio, 2);
  const columns = Math.round(width * density);
  const rows = Math.round(height * density);
  if (canvas.width !== columns || canvas.height !== rows) {
    canvas.width = columns;
    canvas.height = rows;
  }
  const context = canvas.getContext("2d");
  context.setTransform(density, 0, 0, density, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}

function addLine(context, left, top, toLeft, toTop) {
  context.moveTo(left, top);
  context.lineTo(toLeft, toTop);
}

/** Draw one of the looks that street_looks.py defines. */
function drawMark(context, look, left, top, radius) {
  context.beginPath();
  if (look.shape === "cross") {
    const reach = 0.8 * radius;
    addLine(context, left - reach, top - reach, left + reach, top + reach);
    addLine(context, left - reach, top + reach, left + reach, top - reach);
  } else if (look.shape === "plus") {
    addLine(context, left - radius, top, left + radius, top);
    addLine(context, left, top - radius, left, top + radius);
  } else if (look.shape === "triangle") {
    addLine(context, left - radius, top - 0.7 * radius, left + radius, top - 0.7 * radius);
    context.lineTo(left, top + radius);
    context.closePath();
  } else if (look.shape === "square") {
    context.rect(left - 1.3 * radius, top - 1.3 * radius, 2.6 * radius, 2.6 * radius);
  } else {
    context.arc(left, top, look.shape === "ring" ? 0.8 * radius : radius, 0, 2 * Math.PI);
  }
  if (look.shape === "dot") {
    context.fill();
  } else {
    context.stroke();
  }
}

function usePen(context, look, radius) {
  context.fillStyle = look.colour;
  context.strokeStyle = look.colour;
  context.lineWidth = Math.max(0.35 * radius, 1.2);
}

/** Draw the marks that are in view. The area of each grows with its party. */
function drawMarks(context, view, look, marks, radius) {
  usePen(context, look, radius);
  const margin = 4 * radius;
  for (const mark of marks) {
    const left = view.left(mark.x);
    const top = view.top(mark.y);
    if (left > -margin && left < view.width + margin && top > -margin && top < view.height + margin) {
      drawMark(context, look, left, top, radius * Math.sqrt(mark.party ?? 1));
    }
  }
}

/** The radius of a vehicle in pixels. It is smaller in a large fleet, and grows as the map is zoomed in. */
function vehicleRadius(view, fleet) {
  const [west, south, east, north] = view.frame;
  const pixelsApart = Math.sqrt(((east - west) * (north - south)) / Math.max(fleet, 1)) * view.scale;
  return Math.min(Math.max(0.65 * Math.sqrt(pixelsApart), 1.5), 6.5);
}

/** Draw a vehicle's way so far and its way ahead, with a number on each coming stop. */
function drawRoute(context, view, route) {
  context.lineJoin = "round";
  for (const [places, colour] of [[route.behind, PAST_ROUTE], [route.ahead, ROUTE]]) {
    context.beginPath();
    for (const place of places) {
      context.lineTo(view.left(place.x), view.top(place.y));
    }
    context.strokeStyle = colour;
    context.lineWidth = 2.5;
    context.stroke();
  }

  context.font = "bold 10px system-ui, sans-serif";
  context.textAlign = "center";
  context.textBaseline = "middle";
  context.lineWidth = 1.5;
  // The next stop is drawn last, so that it lies on top.
  for (const [index, stop] of [...route.stops.entries()].reverse()) {
    context.beginPath();
    context.arc(view.left(stop.x), view.top(stop.y), 8, 0, 2 * Math.PI);
    context.fillStyle = stop.isPickup ? "#fff" : INK;
    context.fill();
    context.stroke();
    context.fillStyle = stop.isPickup ? INK : "#fff";
    context.fillText(index + 1, view.left(stop.x), view.top(stop.y) + 0.5);
  }

  context.beginPath();
  context.arc(view.left(route.place.x), view.top(route.place.y), 8, 0, 2 * Math.PI);
  context.fillStyle = route.look.colour;
  context.lineWidth = 3;
  context.fill();
  context.stroke();
}

/** The roads, or without any a square grid whose lines are one scale bar apart. */
class Ground {
  constructor(canvas, roads) {
    this.canvas = canvas;
    this.roads = roads;
    this.drawnFor = null; // the view as it was at the last drawing
  }

  /** Many roads take long to draw, so during a gesture the last picture is only shifted and stretched. */
  follow(view) {
    clearTimeout(this.timer);
    const drawn = this.drawnFor;
    if (!this.roads || !drawn || drawn.width !== view.width || drawn.height !== view.height) {
      this.draw(view);
      return;
    }
    const shift = `translate(${view.left(drawn.west)}px, ${view.top(drawn.north)}px)`;
    this.canvas.style.transform = `${shift} scale(${view.scale / drawn.scale})`;
    this.timer = setTimeout(() => this.draw(view), SETTLE_MS);
  }

  draw(view) {
    const { width, height, scale } = view;
    const context = blankContext(this.canvas, width, height);
    if (this.roads) {
      this.drawRoads(context, view);
    } else {
      this.drawGrid(context, view);
    }
    this.canvas.style.transform = "";
    this.drawnFor = { width, height, scale, west: view.east(0), north: view.north(0) };
  }

  drawRoads(context, view) {
    const { x, y, east, north } = this.roads;
    context.strokeStyle = ROAD;
    context.lineCap = "round";
    context.lineWidth = Math.min(Math.max(8 * view.scale, 0.7), 8);
    for (let road = 0; road < x.length; road++) {
      const left = view.left(x[road]);
      const top = view.top(y[road]);
      const toLeft = view.left(x[road] + east[road]);
      const toTop = view.top(y[road] + north[road]);
      const isBeside = Math.max(left, toLeft) < 0 || Math.min(left, toLeft) > view.width;
      const isAboveOrBelow = Math.max(top, toTop) < 0 || Math.min(top, toTop) > view.height;
      if (!isBeside && !isAboveOrBelow) {
        context.beginPath();
        addLine(context, left, top, toLeft, toTop);
        context.stroke();
      }
    }
  }

  drawGrid(context, view) {
    const step = view.roundMetres(GRID_PIXELS);
    context.beginPath();
    for (let x = Math.ceil(view.east(0) / step) * step; view.left(x) < view.width; x += step) {
      addLine(context, view.left(x), 0, view.left(x), view.height);
    }
    for (let y = Math.floor(view.north(0) / step) * step; view.top(y) < view.height; y -= step) {
      addLine(context, 0, view.top(y), view.width, view.top(y));
    }
    context.strokeStyle = GRID;
    context.stroke();
  }
}
