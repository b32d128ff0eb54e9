// Plotly reports only clicks on markers. This reports a click anywhere on a chart, or a dragged box, in the
// chart's own coordinates.
const SLIP = 5; // pixels that a click may move
const DOUBLE_CLICK = 300; // milliseconds, as in Plotly, where a double click resets the zoom

function listenTo(plot, getTool, report) {
  let press = null;
  let pending = null; // the last click of the pin tool, while it may yet become a double click
  plot.hoveredPoint = null; // in three dimensions, only a point under the pointer has a place
  plot.on("plotly_hover", ({ points: [{ x, y, z }] }) => (plot.hoveredPoint = [x, y, z]));
  plot.on("plotly_unhover", () => (plot.hoveredPoint = null));

  function position(event) {
    const { xaxis, yaxis, scene } = plot._fullLayout;
    if (scene) return plot.hoveredPoint;
    const frame = plot.getBoundingClientRect();
    return [
      xaxis.p2d(event.clientX - frame.left - xaxis._offset),
      yaxis.p2d(event.clientY - frame.top - yaxis._offset),
    ];
  }

  function move(event) {
    if (!press.band) return;
    Object.assign(press.band.style, {
      left: `${Math.min(press.x, event.clientX)}px`,
      top: `${Math.min(press.y, event.clientY)}px`,
      width: `${Math.abs(press.x - event.clientX)}px`,
      height: `${Math.abs(press.y - event.clientY)}px`,
    });
  }

  function end(event) {
    const { x, y, start, band, listening } = press;
    const dragged = Math.hypot(event.clientX - x, event.clientY - y) > SLIP;
    listening.abort();
    band?.remove();
    if (event.type === "pointercancel") return; // a finger that scrolls the page
    if (band && dragged) report([start, position(event)]);
    if (band || dragged || !start || press.isSecond) return;
    if (getTool() !== "pin") return report([start]);
    const click = { x, y };
    click.timer = setTimeout(() => {
      if (pending === click) pending = null;
      if (getTool() === "pin") report([start]);
    }, DOUBLE_CLICK);
    pending = click;
  }

  function down(event) {
    if (event.button || !event.isPrimary || event.target.closest(".modebar")) return;
    press = { x: event.clientX, y: event.clientY, start: position(event), listening: new AbortController() };
    press.isSecond = !!pending && Math.hypot(pending.x - press.x, pending.y - press.y) <= SLIP;
    if (press.isSecond) clearTimeout(pending.timer);
    pending = null;
    if (getTool() === "box") press.band = document.body.appendChild(element("div.dragged-box"));
    for (const [name, listener] of [["pointermove", move], ["pointerup", end], ["pointercancel", end]]) {
      document.addEventListener(name, listener, { capture: true, signal: press.listening.signal });
    }
  }

  plot.addEventListener("pointerdown", down, { capture: true });
}
