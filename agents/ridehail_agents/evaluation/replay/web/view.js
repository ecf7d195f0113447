// The part of the city that the map shows, and the gestures that change it.

const FILLED = 0.92; // the share of the map that the frame takes when it is fitted
const MOST_PIXELS_PER_METRE = 4;
const FARTHEST_ZOOM = 1 / 16; // of the scale at which the whole city fits
const TAP_PIXELS = 6; // A pointer that moves farther than this is dragging.

class View {
  /** `frame` is the box that "Fit" shows, as [west, south, east, north]. */
  constructor(frame, onChange) {
    this.frame = frame;
    this.onChange = onChange;
    this.isFitted = true;
  }

  resize(width, height) {
    this.width = Math.max(width, 1);
    this.height = Math.max(height, 1);
    if (this.isFitted) {
      this.fit();
    } else {
      this.onChange();
    }
  }

  /** The pixels to a metre at which the frame fits. */
  get fittedScale() {
    const [west, south, east, north] = this.frame;
    return FILLED * Math.min(this.width / (east - west), this.height / (north - south));
  }

  fit() {
    const [west, south, east, north] = this.frame;
    this.x = (west + east) / 2; // the place in the middle of the map
    this.y = (south + north) / 2;
    this.scale = this.fittedScale;
    this.isFitted = true;
    this.onChange();
  }

  // From metres to pixels, and back.
  left(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }

  top(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  east(left) {
    return this.x + (left - this.width / 2) / this.scale;
  }

  north(top) {
    return this.y - (top - this.height / 2) / this.scale;
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
    this.isFitted = false;
    this.onChange();
  }

  /** Zoom so that the place under a pixel stays there. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const x = this.east(left);
    const y = this.north(top);
    const most = Math.max(MOST_PIXELS_PER_METRE, this.fittedScale);
    this.scale = Math.min(Math.max(this.scale * factor, this.fittedScale * FARTHEST_ZOOM), most);
    this.pan(left - this.left(x), top - this.top(y));
  }

  /** The longest round length, like 500 or 2,000 metres, that takes at most so many pixels. */
  roundMetres(pixels) {
    const most = pixels / this.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    return power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
  }
}

/** Let a drag pan the view, and let the wheel or a pinch zoom it. A click or a tap calls `onTap(pixel, isTouch)`. */
function followGestures(element, view, onTap) {
  const pointers = new Map(); // where each pressed pointer was last seen
  let pressedAt = null; // It is null once the gesture cannot be a tap.

  function pixelOf(event) {
    const box = element.getBoundingClientRect();
    return { left: event.clientX - box.left, top: event.clientY - box.top };
  }

  function distance(one, other) {
    return Math.hypot(one.left - other.left, one.top - other.top);
  }

  /** The middle of the first two pointers and the gap between them. With one pointer, the gap is 0. */
  function grip() {
    const [one, other = one] = pointers.values();
    return { left: (one.left + other.left) / 2, top: (one.top + other.top) / 2, gap: distance(one, other) };
  }

  element.addEventListener("pointerdown", (event) => {
    if (event.button === 0) {
      element.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, pixelOf(event));
      pressedAt = pointers.size === 1 ? pixelOf(event) : null;
    }
  });

  element.addEventListener("pointermove", (event) => {
    const pixel = pixelOf(event);
    if (!pointers.has(event.pointerId) || (pressedAt && distance(pressedAt, pixel) <= TAP_PIXELS)) {
      return;
    }
    pressedAt = null;
    const before = grip();
    pointers.set(event.pointerId, pixel);
    const after = grip();
    view.pan(after.left - before.left, after.top - before.top);
    if (before.gap > 0 && after.gap > 0) {
      view.zoom(after.gap / before.gap, after.left, after.top);
    }
  });

  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && pressedAt) {
      onTap(pressedAt, event.pointerType === "touch");
    }
  });

  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  function onWheel(event) {
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
    // A pinch on a touchpad comes as small turns of the wheel with the control key down.
    const pixelsToDouble = event.ctrlKey ? 70 : 300;
    const { left, top } = pixelOf(event);
    view.zoom(2 ** (-pixels / pixelsToDouble), left, top);
  }
  element.addEventListener("wheel", onWheel, { passive: false });
}
