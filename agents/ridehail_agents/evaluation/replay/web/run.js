// Reading the data: where each vehicle is at a time, who is waiting, and the running figures.
// Times are seconds since midnight. Places are metres east (x) and north (y) of the city's middle.

const TICKS = 10; // The file has its times in tenths of a second.
const SERVED = 0; // A request's outcome is this, or OPEN, or that of one of the run's losses.
const OPEN = -1;

/** The inverse of `packed` in packing.py. */
async function unpackColumn(text) {
  const letters = atob(text);
  const deflated = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) {
    deflated[i] = letters.charCodeAt(i);
  }
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const rows = bytes.length / 4;
  const column = new Int32Array(rows);
  let value = 0;
  for (let i = 0; i < rows; i++) {
    const folded = bytes[i] | (bytes[rows + i] << 8) | (bytes[2 * rows + i] << 16) | (bytes[3 * rows + i] << 24);
    value += (folded >>> 1) ^ -(folded & 1);
    column[i] = value;
  }
  return column;
}

/** A table as an object with an array for each column. The columns named in `times` become seconds. */
async function unpackTable(packed, times = []) {
  const table = {};
  for (const [name, text] of Object.entries(packed)) {
    const column = await unpackColumn(text);
    table[name] = times.includes(name) ? new Float64Array(column).map((ticks) => ticks / TICKS) : column;
  }
  return table;
}

/** The first index from `low` to `high` at which a sorted array exceeds `value`, or `high` if there is none. */
function firstAbove(sorted, value, low = 0, high = sorted.length) {
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] > value) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return low;
}

/** One agent's day. tracks.py and riders.py describe its tables. */
class Run {
  static async unpack(packed, start, end) {
    const tracks = await unpackTable(packed.tracks, ["time"]);
    const riders = await unpackTable(packed.riders, ["asked", "decided", "left", "arrived"]);
    const chargers = await unpackTable(packed.chargers);
    return new Run({ ...packed, tracks, riders, chargers }, start, end);
  }

  constructor(tables, start, end) {
    Object.assign(this, tables);
    this.start = start;
    this.end = end;
    // Vehicle v has the rows of the tracks from firstRow[v] up to firstRow[v + 1].
    this.firstRow = Int32Array.from({ length: this.fleet + 1 }, (_, v) => firstAbove(this.tracks.vehicle, v - 1));
    const { asked, left } = this.riders;
    this.longestWait = asked.reduce((most, time, rider) => Math.max(most, left[rider] - time), 0);
    this.lostOutcomes = this.losses.map((loss) => loss.outcome);
    this.sumUpOutcomes();
  }

  /** Count, for each whole second, the requests that have had each outcome by then, and the waits of those served. */
  sumUpOutcomes() {
    const seconds = this.end - this.start + 1;
    const { asked, decided, left, outcome, counted } = this.riders;
    this.outcomesBy = new Map([SERVED, ...this.lostOutcomes].map((each) => [each, new Float64Array(seconds)]));
    this.waitsBy = new Float64Array(seconds);
    for (let rider = 0; rider < asked.length; rider++) {
      if (counted[rider] && outcome[rider] !== OPEN) {
        const second = Math.min(Math.max(Math.ceil(decided[rider] - this.start), 0), seconds - 1);
        this.outcomesBy.get(outcome[rider])[second] += 1;
        if (outcome[rider] === SERVED) {
          this.waitsBy[second] += left[rider] - asked[rider];
        }
      }
    }
    for (const totals of [...this.outcomesBy.values(), this.waitsBy]) {
      for (let second = 1; second < seconds; second++) {
        totals[second] += totals[second - 1];
      }
    }
  }

  /** The running figures: how many requests were served, how many had each kind of loss, and the mean wait. */
  figures(time) {
    const second = Math.floor(time - this.start);
    const [served, ...lost] = Array.from(this.outcomesBy.values(), (totals) => totals[second]);
    const decided = lost.reduce((sum, count) => sum + count, served);
    return { decided, served, lost, meanWait: this.waitsBy[second] / served };
  }

  /** A vehicle's place, and the row of its track that it is heading for. That row says what it is doing. */
  locate(vehicle, time) {
    const { x, y, time: times } = this.tracks;
    const row = firstAbove(times, time, this.firstRow[vehicle] + 1, this.firstRow[vehicle + 1] - 1);
    const took = times[row] - times[row - 1];
    const share = took > 0 ? Math.min(Math.max((time - times[row - 1]) / took, 0), 1) : 1;
    return {
      x: x[row - 1] + share * (x[row] - x[row - 1]),
      y: y[row - 1] + share * (y[row] - y[row - 1]),
      row,
    };
  }

  /** Every vehicle, as `locate` gives it. */
  vehicles(time) {
    return Array.from({ length: this.fleet }, (_, vehicle) => this.locate(vehicle, time));
  }

  /** The places that a vehicle passes between two times. */
  path(vehicle, from, until) {
    const first = this.locate(vehicle, from);
    const last = this.locate(vehicle, until);
    const places = [first];
    for (let row = first.row; row < last.row; row++) {
      places.push({ x: this.tracks.x[row], y: this.tracks.y[row] });
    }
    return [...places, last];
  }

  /** The riders who are waiting, and for each kind of loss those lost in the last `lately` seconds. */
  requests(time, lately) {
    const { asked, left, outcome, x, y, party } = this.riders;
    const waiting = [];
    const lost = this.losses.map(() => []);
    const last = firstAbove(asked, time);
    for (let rider = firstAbove(asked, time - this.longestWait - lately - 1); rider < last; rider++) {
      const mark = { x: x[rider], y: y[rider], party: party[rider] };
      if (time < left[rider]) {
        waiting.push(mark);
      } else if (this.lostOutcomes.includes(outcome[rider]) && time < left[rider] + lately) {
        lost[this.lostOutcomes.indexOf(outcome[rider])].push(mark);
      }
    }
    return { waiting, lost };
  }

  /** All of a vehicle's pickups and drop-offs, in order. */
  stops(vehicle) {
    const riders = this.riders;
    const stops = [];
    for (let i = 0; i < riders.id.length; i++) {
      if (riders.vehicle[i] === vehicle && riders.outcome[i] === SERVED) {
        const rider = { request: riders.id[i], party: riders.party[i] };
        const pickup = { x: riders.x[i], y: riders.y[i], node: riders.node[i], time: riders.left[i] };
        const dropoff = { x: riders.to_x[i], y: riders.to_y[i], node: riders.to_node[i], time: riders.arrived[i] };
        stops.push({ ...rider, ...pickup, isPickup: true }, { ...rider, ...dropoff, isPickup: false });
      }
    }
    return stops.sort((one, other) => one.time - other.time || one.isPickup - other.isPickup);
  }
}
