// The text around the map. All of it is set as text and never as markup, since names come from users' files.

function byId(id) {
  return document.getElementById(id);
}

/** Change an element's text only if it differs, so that the browser lays out the page less often. */
function setText(element, text) {
  if (element.textContent !== text) {
    element.textContent = text;
  }
}

const COUNT = new Intl.NumberFormat("en");

/** Seconds since midnight, like 08:05:30. */
function clockText(time) {
  const parts = [time / 3600, (time / 60) % 60, time % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

/** Add a line of the legend to `list`, and return the element that holds its figure. */
function addLegendRow(list, look) {
  const icon = document.createElement("canvas");
  const context = blankContext(icon, 16, 16);
  usePen(context, look, 5);
  drawMark(context, look, 8, 8, 5);
  const name = document.createElement("span");
  name.textContent = look.name[0].toUpperCase() + look.name.slice(1);
  const figure = document.createElement("b");
  const row = document.createElement("p");
  row.className = "row";
  row.append(icon, name, figure);
  list.append(row);
  return figure;
}

/** The legend and the running figures of one run. */
class Panel {
  constructor(run, looks) {
    const losses = byId("losses");
    const legend = byId("legend");
    losses.replaceChildren();
    legend.replaceChildren();
    this.lost = run.losses.map((look) => addLegendRow(losses, look));
    this.waiting = addLegendRow(legend, looks.waiting);
    if (run.riders.party.some((people) => people > 1)) {
      this.waiting.previousSibling.append(" (larger for a party)");
    }
    this.vehicles = run.looks.map((look) => addLegendRow(legend, look));
    if (run.chargers.x.length) {
      setText(addLegendRow(legend, looks.charger), COUNT.format(run.chargers.x.length));
    }
    setText(byId("since"), clockText(run.start).slice(0, 5));
  }

  show(figures, waiting, vehiclesByLook) {
    const { decided, served, lost, meanWait } = figures;
    const share = decided ? ` (${((100 * served) / decided).toFixed(1)}%)` : "";
    setText(byId("decided"), COUNT.format(decided));
    setText(byId("served"), COUNT.format(served) + share);
    setText(byId("wait"), served ? `${(meanWait / 60).toFixed(1)} min` : "–");
    lost.forEach((count, kind) => setText(this.lost[kind], COUNT.format(count)));
    setText(this.waiting, COUNT.format(waiting.length));
    vehiclesByLook.forEach((vehicles, look) => setText(this.vehicles[look], COUNT.format(vehicles.length)));
  }
}

function showScale(view) {
  const metres = view.roundMetres(GRID_PIXELS);
  byId("scale-bar").style.width = `${metres * view.scale}px`;
  setText(byId("scale-text"), metres >= 1000 ? `${COUNT.format(metres / 1000)} km` : `${metres} m`);
}

/** Describe the chosen vehicle and list its coming stops. Without a route, hide that part of the page. */
function showRoute(route, nodeNames) {
  byId("vehicle").hidden = !route;
  byId("hint").hidden = Boolean(route);
  if (!route) {
    return;
  }
  const doing = route.load > 0 ? `${route.load} aboard` : route.look.name;
  const battery = route.battery < 0 ? "" : `, battery ${route.battery}%`;
  setText(byId("vehicle-name"), `Vehicle ${route.vehicle}`);
  setText(byId("vehicle-state"), doing[0].toUpperCase() + doing.slice(1) + battery);

  const list = byId("stops");
  while (list.children.length > route.stops.length) {
    list.lastChild.remove();
  }
  route.stops.forEach((stop, index) => {
    const action = stop.isPickup ? "picks up" : "drops off";
    const party = stop.party > 1 ? ` (${stop.party} people)` : "";
    const node = stop.node < 0 ? "" : ` at node ${nodeNames[stop.node]}`;
    const item = list.children[index] ?? list.appendChild(document.createElement("li"));
    setText(item, `${clockText(stop.time)} ${action} request ${stop.request}${party}${node}`);
  });
}
