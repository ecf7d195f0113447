// The player: it keeps the time, answers the controls, and draws a frame whenever something has changed.

const LOSS_SECONDS = 120; // for so long a lost request stays on the map
const ROUTE_MINUTES = 15; // A route reaches so far back and ahead.
const CLICK_REACH = 14; // pixels from a vehicle within which a click chooses it
const TAP_REACH = 26;
const LONGEST_FRAME_MS = 250; // A hidden tab gets no frames, and must not skip ahead when it is shown again.

class Player {
  constructor(data, runs, roads) {
    this.data = data;
    this.runs = runs;
    this.time = data.start;
    this.isPlaying = false;
    this.chosen = null; // the vehicle whose route is shown, with its stops
    this.frameRequest = null;
    this.ground = new Ground(byId("ground"), roads);
    this.view = new View(data.frame, () => this.followView());
    this.showRun(byId("agent").selectedIndex);
    this.connectControls();
  }

  connectControls() {
    const slider = byId("time");
    slider.min = this.data.start;
    slider.max = this.data.end;
    slider.addEventListener("input", () => this.seek(slider.valueAsNumber));
    byId("play").addEventListener("click", () => this.setPlaying(!this.isPlaying));
    byId("agent").addEventListener("change", (event) => this.showRun(event.target.selectedIndex));
    byId("zoom-in").addEventListener("click", () => this.view.zoom(2));
    byId("zoom-out").addEventListener("click", () => this.view.zoom(1 / 2));
    byId("fit").addEventListener("click", () => this.view.fit());
    byId("close").addEventListener("click", () => this.choose(null));
    document.addEventListener("keydown", (event) => this.answerKey(event));
    followGestures(byId("traffic"), this.view, (pixel, isTouch) => {
      this.choose(this.vehicleNear(pixel, isTouch ? TAP_REACH : CLICK_REACH));
    });

    const map = byId("map");
    const resize = () => this.view.resize(map.clientWidth, map.clientHeight);
    resize();
    new ResizeObserver(resize).observe(map);
    setText(byId("route-note"), `The dark line is its next ${ROUTE_MINUTES} minutes, and the pale line its last.`);
  }

  answerKey(event) {
    if (event.key === "Escape") {
      this.choose(null);
    } else if (event.key === " " && !event.target.matches("button, select")) {
      event.preventDefault();
      this.setPlaying(!this.isPlaying);
    }
  }

  /** Switch to another agent. The time, the view and the chosen vehicle stay. */
  showRun(number) {
    this.run = this.runs[number];
    this.panel = new Panel(this.run, this.data.looks);
    this.choose(this.chosen && this.chosen.vehicle < this.run.fleet ? this.chosen.vehicle : null);
  }

  choose(vehicle) {
    this.chosen = vehicle === null ? null : { vehicle, stops: this.run.stops(vehicle) };
    this.requestFrame();
  }

  /** The vehicle nearest to a pixel, or null if none is within `reach` pixels. */
  vehicleNear(pixel, reach) {
    let nearest = null;
    this.run.vehicles(this.time).forEach((place, vehicle) => {
      const gap = Math.hypot(this.view.left(place.x) - pixel.left, this.view.top(place.y) - pixel.top);
      if (gap < reach) {
        nearest = vehicle;
        reach = gap;
      }
    });
    return nearest;
  }

  seek(time) {
    this.time = time;
    this.requestFrame();
  }

  setPlaying(isPlaying) {
    if (isPlaying && this.time >= this.data.end) {
      this.time = this.data.start;
    }
    this.isPlaying = isPlaying;
    this.lastFrameAt = null;
    setText(byId("play"), isPlaying ? "Pause" : "Play");
    this.requestFrame();
  }

  followView() {
    this.ground.follow(this.view);
    showScale(this.view);
    this.requestFrame();
  }

  requestFrame() {
    this.frameRequest ??= requestAnimationFrame((now) => {
      this.frameRequest = null;
      if (this.isPlaying) {
        this.advance(now);
        this.requestFrame();
      }
      this.draw();
    });
  }

  advance(now) {
    const seconds = Math.min(now - (this.lastFrameAt ?? now), LONGEST_FRAME_MS) / 1000;
    this.lastFrameAt = now;
    this.time = Math.min(this.time + seconds * Number(byId("speed").value), this.data.end);
    if (this.time === this.data.end) {
      this.setPlaying(false);
    }
  }

  /** What there is to show of the chosen vehicle now. */
  route() {
    const { run, time } = this;
    const { vehicle, stops } = this.chosen;
    const reach = 60 * ROUTE_MINUTES;
    const place = run.locate(vehicle, time);
    return {
      vehicle,
      place,
      look: run.looks[run.tracks.look[place.row]],
      load: run.tracks.load[place.row],
      battery: run.tracks.battery[place.row - 1],
      behind: run.path(vehicle, time - reach, time),
      ahead: run.path(vehicle, time, time + reach),
      stops: stops.filter((stop) => time < stop.time && stop.time <= time + reach),
    };
  }

  draw() {
    const { run, view, time } = this;
    const looks = this.data.looks;
    const { waiting, lost } = run.requests(time, LOSS_SECONDS);
    const chargers = Array.from(run.chargers.x, (x, charger) => ({ x, y: run.chargers.y[charger] }));
    const vehiclesByLook = run.looks.map(() => []);
    for (const place of run.vehicles(time)) {
      vehiclesByLook[run.tracks.look[place.row]].push(place);
    }
    const route = this.chosen && this.route();

    const context = blankContext(byId("traffic"), view.width, view.height);
    const radius = vehicleRadius(view, run.fleet);
    drawMarks(context, view, looks.waiting, waiting, radius);
    run.looks.forEach((look, kind) => drawMarks(context, view, look, vehiclesByLook[kind], radius));
    run.losses.forEach((look, kind) => drawMarks(context, view, look, lost[kind], radius));
    drawMarks(context, view, looks.charger, chargers, radius + 1.5);
    if (route) {
      drawRoute(context, view, route);
    }

    this.panel.show(run.figures(time), waiting, vehiclesByLook);
    showRoute(route, run.nodes);
    setText(byId("clock"), clockText(time));
    byId("time").value = time;
  }
}

async function openReplay() {
  const data = JSON.parse(byId("data").textContent);
  const runs = await Promise.all(data.runs.map((run) => Run.unpack(run, data.start, data.end)));
  const roads = data.roads && (await unpackTable(data.roads));
  const player = new Player({ ...data, runs: null, roads: null }, runs, roads);
  byId("status").hidden = true;
  return player;
}

window.replay = openReplay(); // a promise of the player, for the console and for tests
window.replay.catch((error) => {
  setText(byId("status"), `This replay cannot be shown (${error}). Try a browser from 2023 or later.`);
});
