"""The size of replays, and how quickly Chromium draws them without a graphics card.

python benchmarks/replay.py replay.html [more.html ...]
"""

import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import Browser

OPENED = "replay.then(player => { window.player = player; return performance.now(); })"

# Reading a pixel back makes the browser finish the drawing that it would otherwise put off.
FRAMES = 100
DRAW_FRAMES = f"""for (let frame = 0; frame < {FRAMES}; frame++) {{
  player.time = player.data.start + frame / {FRAMES} * (player.data.end - player.data.start);
  player.draw();
  byId("traffic").getContext("2d").getImageData(0, 0, 1, 1);
}}"""

FRAMES_A_SECOND = """new Promise(done => {
  player.seek((player.data.start + player.data.end) / 2);
  player.setPlaying(true);
  const began = performance.now();
  let frames = 0;
  function count() {
    const seconds = (performance.now() - began) / 1000;
    if (seconds < 3) {
      frames += 1;
      requestAnimationFrame(count);
    } else {
      player.setPlaying(false);
      done(frames / seconds);
    }
  }
  requestAnimationFrame(count);
})"""


def cpu_seconds(browser: Browser) -> float:
    """Of the page's thread, so that other programs do not count."""
    browser.call("Performance.enable")
    metrics = browser.call("Performance.getMetrics")["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")


def main(files: list[Path]) -> None:
    chromium = shutil.which("chromium")
    if not files or not chromium:
        sys.exit("Name one or more replays, and put chromium on PATH.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        browser = Browser(chromium, profile)
        try:
            for file in files:
                browser.open(file.absolute(), 1280, 800)
                opened_ms = browser.value(OPENED)
                rate = browser.value(FRAMES_A_SECOND)
                before = cpu_seconds(browser)
                browser.value(DRAW_FRAMES)
                frame_ms = 1000 * (cpu_seconds(browser) - before) / FRAMES
                print(
                    f"{file.name}: {file.stat().st_size / 1e6:.1f} MB, opens in {opened_ms / 1000:.1f} s, "
                    f"{frame_ms:.1f} ms of CPU to draw a frame, {rate:.0f} frames a second"
                )
        finally:
            browser.close()


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
